// What any installed copy must be able to do. `start(args, env)` runs its command.
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { Ear, fromPcm, tonePcm, until } from '../support/rooms.js';
import { toneAmplitude } from '../support/signals.js';

const isTone = (pcm) => pcm.length === 96000 && Math.abs(toneAmplitude(fromPcm(pcm), 440) - 0.2) < 0.02;

export async function checkConversion(t, start) {
  const convert = (bytes, ...flags) => {
    const child = start(['convert', '-', '-', ...flags]);
    child.stdin.end(bytes);
    return buffer(child.stdout);
  };
  const celt = await convert(tonePcm(440), '--from', 'pcm', '--to', 'celt');
  const opus = await convert(celt, '--to', 'opus');
  t.ok(isTone(await convert(opus, '--to', 'pcm')), 'it converts to celt, to Opus and back');
}

/** The port of a server that has been started. */
export async function portOf(server) {
  const log = [];
  createInterface({ input: server.stdout }).on('line', (line) => log.push(line));
  server.stderr.pipe(process.stderr);
  return (await until(() => /http:\/\/127\.0\.0\.1:(\d+)/.exec(log.join())))[1];
}

export async function checkServer(t, start, port, token = '') {
  const base = `http://127.0.0.1:${port}`;
  const page = await (await fetch(base)).text();
  const files = [...page.matchAll(/(?:src|href)="([^"#]+)"/g)].map(([, path]) => new URL(path, base));
  const own = files.filter(({ origin }) => origin === base);
  t.ok(
    own.some(({ pathname }) => pathname.endsWith('.js')),
    'it serves the page',
  );
  for (const url of [...own, new URL('/docs/json', base)]) t.equal((await fetch(url)).status, 200, url.pathname);

  const post = { method: 'POST', body: tonePcm(440), headers: { authorization: `Bearer ${token}` } };
  const converted = await fetch(`${base}/v1/transcode?from=pcm&to=pcm`, post);
  t.ok(isTone(Buffer.from(await converted.arrayBuffer())), 'it converts over HTTP');

  const join = (...flags) => start(['join', `${base}/v1/rooms/check`, '--token', token, ...flags]);
  const [talker, listener, ear] = [join('--transport', 'udp', '--no-listen'), join('--no-talk'), new Ear()];
  talker.stdin.write(tonePcm(440, 40));
  listener.stdout.on('data', ear.take);
  t.ok(await ear.hears({ 440: 0.2 }), 'it runs a room');
  for (const child of [talker, listener]) child.kill();
}
