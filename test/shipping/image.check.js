// Follows the Dockerfile without a Docker engine: each stage is a clean folder, and this machine is the base image.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, readFileSync, rmSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';
import t from 'tap';
import { checkConversion, checkNotices, checkServer, portOf } from './product.js';
import { cleanEnv, copySources, outsideFolder, root, shell, SLOW } from './support.js';

const NOBODY = 65534;
const linesOf = (file) =>
  readFileSync(join(root, file), 'utf8')
    .split('\n')
    .filter((line) => /^[^#]/.test(line));

/** Runs the build's steps, and gives the last stage: its folder, and the argument of each of its instructions. */
async function build(t) {
  const [context, stages] = [outsideFolder(t), {}];
  copySources(context);
  for (const ignored of linesOf('.dockerignore')) rmSync(join(context, ignored), { recursive: true, force: true });
  let stage = {};
  for (const line of linesOf('Dockerfile')) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') stage = stages[words[2]] = { folder: outsideFolder(t) };
    stage[instruction] = words.join(' ');
    if (instruction === 'RUN' && words[0] !== 'apt-get') await shell(stage.RUN, stage.folder);
    if (instruction !== 'COPY') continue;
    const from = words[0].startsWith('--from=') && stages[words.shift().slice('--from='.length)];
    const target = join(stage.folder, words.pop());
    for (const word of words) {
      const source = from ? word.replace(from.WORKDIR, from.folder) : join(context, word);
      const to = statSync(source).isDirectory() ? target : join(target, basename(source));
      cpSync(source, to, { recursive: true, verbatimSymlinks: true });
    }
  }
  return stage;
}

t.setTimeout(SLOW.timeout);

t.test("the Dockerfile's commands build a server that runs, is healthy and stops", SLOW, async (t) => {
  const image = await build(t);
  t.match(image, { USER: 'node', EXPOSE: '3000/tcp 3000/udp', RUN: /ffmpeg/ });
  checkNotices(t, image.folder);
  chmodSync(image.folder, 0o755);
  const imageEnv = Object.fromEntries(image.ENV.split(' ').map((pair) => pair.split('=')));
  const run = ([command, ...args], env) => {
    const child = spawn(command, args, {
      cwd: image.folder,
      // Only loopback is opened on this machine.
      env: { ...cleanEnv, ...imageEnv, CELT_HOST: '127.0.0.1', CELT_SECRET: 's'.repeat(32), ...env },
      ...(process.getuid() === 0 && { uid: NOBODY, gid: NOBODY }),
    });
    child.stdin.on('error', () => {});
    t.teardown(() => void child.kill('SIGKILL'));
    return child;
  };
  const start = (args, env) => run([...JSON.parse(image.ENTRYPOINT), ...args], env);
  const statusOf = async (child) => (await once(child, 'exit'))[0];

  await checkConversion(t, start);
  const server = start(JSON.parse(image.CMD), { CELT_PORT: '0', CELT_CPU_BUDGET: '100' });
  const port = await portOf(server);
  const token = await text(start(['token', '--room', '*', '--rights', 'admin']).stdout);
  await checkServer(t, start, port, token.trim());

  const health = () => statusOf(run(JSON.parse(/ CMD (.*)/.exec(image.HEALTHCHECK)[1]), { CELT_PORT: port }));
  t.equal(await health(), 0);
  server.kill('SIGTERM');
  t.equal(await statusOf(server), 0);
  t.not(await health(), 0);

  const help = await text(start(['serve', '--help']).stdout);
  const variables = linesOf('compose.yaml').flatMap((line) => line.match(/CELT_\w+/g) ?? []);
  t.ok(variables.length > 0 && variables.every((name) => help.includes(name)), 'compose sets only what exists');
});
