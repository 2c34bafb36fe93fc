import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { startProgram } from '../support/rooms.js';
import { checkConversion, checkServer, portOf } from './product.js';
import { copySources, outsideFolder, root, shell, SLOW } from './support.js';

const SOURCES = {
  async 'npm pack'(folder) {
    await shell(`npm pack --pack-destination '${folder}'`, root);
    return `${folder}/${readdirSync(folder)[0]}`;
  },
  async 'a git URL'(folder) {
    copySources(folder);
    await shell('git init -q && git add -A && git -c user.name=check -c user.email= commit -qm sources', folder);
    return `git+${pathToFileURL(folder)}`;
  },
};

const STRICT = '--noEmit --strict --exactOptionalPropertyTypes --noUncheckedIndexedAccess --target es2022';

t.setTimeout(2 * SLOW.timeout);

for (const [name, prepare] of Object.entries(SOURCES)) {
  t.test(`installed from ${name}`, SLOW, async (t) => {
    const [source, project] = [await prepare(outsideFolder(t)), outsideFolder(t)];
    writeFileSync(`${project}/package.json`, JSON.stringify({ private: true, type: 'module' }));
    await shell(`npm install '${source}'`, project);

    const start = (args) => startProgram(t, `${project}/node_modules/.bin/celt-stream`, args);
    await checkConversion(t, start);
    const port = await portOf(start(['serve', '--port', '0', '--room-threads', '2', '--cpu-budget', '100']));
    await checkServer(t, start, port);

    // Library files are checked too, so a declaration that names a missing package fails.
    cpSync(`${import.meta.dirname}/user`, project, { recursive: true });
    const tsc = `node '${root}/node_modules/typescript/bin/tsc' ${STRICT}`;
    await shell(`mv node.ts.txt node.ts && ${tsc} --module nodenext --lib es2022 --types node node.ts`, project);
    await shell(`mv browser.ts.txt browser.ts && ${tsc} --module preserve --lib es2022,dom browser.ts`, project);
    t.pass('its types resolve in strict projects for Node and for a bundler');
    const script = "import('celt-stream').then((all) => console.log(typeof all.Encoder, typeof all.createServer))";
    t.equal(await shell(`node -e "${script}"`, project), 'function function\n');
  });
}
