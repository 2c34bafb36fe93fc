import { once } from 'node:events';
import { createDecodeStream, createEncodeStream, createOpusEncodeStream, createServer } from 'celt-stream';
import t from 'tap';
import { WebSocket } from 'ws';
import { decode, encode, fromS16, piecesOf, s16, through, tones, until, wav } from '../streams/support.js';
import { needs } from '../support/programs.js';
import { noise, snr, toneAmplitude } from '../support/signals.js';
import { serve, settled } from './transcode-support.js';

const END = '{"type":"end"}';
const pcm = s16(tones(10000));
const { url, counts } = await serve(t);

async function open(query, base = url) {
  const socket = new WebSocket(`${base.replace('http', 'ws')}?${query}`);
  const [binary, texts] = [[], []];
  socket.on('message', (data, isBinary) => (isBinary ? binary.push(data) : texts.push(JSON.parse(data))));
  const closed = once(socket, 'close').then(([code]) => ({ code, binary, texts }));
  await once(socket, 'open');
  return { socket, binary, closed };
}

async function exchange(query, messages, base) {
  const { socket, closed } = await open(query, base);
  for (const message of messages) socket.send(message);
  return closed;
}

t.test('PCM in messages of any size becomes one packet a message, and back', async (t) => {
  const packets = await through([pcm], createEncodeStream({ frameSize: 128, bitrate: 96000 }));
  for (const size of [3, 999, Infinity]) {
    const result = await exchange('from=pcm&to=celt&frameSize=128&bitrate=96k', [...piecesOf(pcm, size), END]);
    t.same(result, { code: 1000, binary: packets, texts: [] });
  }
  const lossy = packets.with(9, Buffer.alloc(0));
  const { binary } = await exchange('from=celt&to=pcm&frameSize=128', [...lossy, END]);
  t.equal(binary.length, packets.length);
  t.ok(Buffer.concat(binary).equals(Buffer.concat(await through(lossy, createDecodeStream({ frameSize: 128 })))));
});

t.test('a packet comes back as soon as its frame is in', async (t) => {
  const { socket, binary, closed } = await open('from=pcm&to=celt');
  for (let frames = 1; frames <= 3; frames++) {
    socket.send(Buffer.alloc(512));
    await until(() => binary.length === frames);
  }
  socket.send(END);
  t.equal((await closed).binary.length, 4);
});

t.test('Opus packets become CELT packets', async (t) => {
  const opus = await through([pcm], createOpusEncodeStream());
  const { binary, code } = await exchange('from=opus&to=celt', [...opus, END]);
  t.equal(code, 1000);
  t.ok(toneAmplitude(fromS16(Buffer.concat(await through(binary, createDecodeStream()))), 440) > 0.35);
  t.same((await exchange('from=pcm&to=opus', [pcm, END])).binary, opus);
});

t.test('files are recognised, and a format that the query did not give is announced', async (t) => {
  const { texts } = await exchange('to=celt', [wav(pcm, { sampleRate: 8000, channels: 2 }), END]);
  t.match(texts, [
    { type: 'warning', code: 'RESAMPLED' },
    { type: 'format', sampleRate: 48000, channels: 2, frameSize: 256 },
  ]);
  const { binary } = await exchange('to=wav', [await encode(tones(5000), { to: 'celt' }), END]);
  t.equal((await decode(Buffer.concat(binary))).samples.length, 5000);
  t.same(await exchange('from=celt&to=pcm', [END]), { code: 1000, binary: [], texts: [] });
});

t.test('a slow reader pauses the sender, and nothing is dropped', async (t) => {
  const { url, counts } = await serve(t);
  const large = Buffer.alloc(4e7, s16(noise(100003)));
  const { socket, closed } = await open('from=pcm&to=pcm', url);
  socket.pause();
  for (const message of [...piecesOf(large, 100001), END]) socket.send(message);
  t.ok((await settled(() => counts.bytesIn)) - counts.bytesOut < 4e6, 'little waits in the server');
  t.ok(socket.bufferedAmount > 0);
  socket.resume();
  const { code, binary } = await closed;
  t.equal(code, 1000);
  t.ok(Buffer.concat(binary).equals(large));
});

t.test('errors come as JSON before a fitting close code', async (t) => {
  const file = await encode(tones(100), { to: 'celt' });
  for (const [query, messages, code, close] of [
    ['to=wma', [], 'BAD_OPTION', 1008],
    ...['bitrat', 'bitrte', 'bitratee', 'bitrake', 'sampelRate'].map((name) => [
      `to=celt&${name}=32000`,
      [],
      'BAD_OPTION',
      1008,
    ]),
    ['from=celt&to=pcm&frameSize=7', [], 'BAD_OPTION', 1008],
    ['from=pcm&to=celt', ['hello'], 'BAD_MESSAGE', 1008],
    ['from=pcm&to=celt', ['null'], 'BAD_MESSAGE', 1008],
    ['from=celt&to=pcm', [file], 'BAD_MESSAGE', 1008],
    ['to=pcm', [Buffer.from('junk'), END], 'UNRECOGNIZED_INPUT', 1003],
    ['to=pcm', [wav(pcm, { channels: 0 })], 'DAMAGED_INPUT', 1007],
  ]) {
    t.match(await exchange(query, messages), { code: close, texts: [{ type: 'error', code, message: String }] }, code);
  }
});

t.test('keepalive messages hold a silent conversion open', async (t) => {
  const { url } = await serve(t, { idleSeconds: 1 });
  const [kept, silent] = [await open('from=pcm&to=pcm', url), await open('from=pcm&to=pcm', url)];
  const spellings = ['KeepAlive', 'keepalive', 'keep_alive'];
  const timer = setInterval(() => spellings.forEach((type) => kept.socket.send(JSON.stringify({ type }))), 50);
  t.match(await silent.closed, { texts: [{ code: 'CONVERSION_IDLE' }] });
  clearInterval(timer);
  for (const message of [pcm, END, '{"type":"keepalive"}']) kept.socket.send(message);
  const { code, binary, texts } = await kept.closed;
  t.same([code, texts, Buffer.concat(binary).equals(pcm)], [1000, [], true]);
});

t.test('bare packets lose their look-ahead on request', async (t) => {
  const packets = await through([pcm], createEncodeStream());
  const { binary } = await exchange('from=celt&to=pcm&trimLookahead', [...packets, END]);
  t.ok(snr(fromS16(pcm), fromS16(Buffer.concat(binary))) > 15);
});

t.test('MP3 comes while the input goes on', needs('ffmpeg'), async (t) => {
  const { socket, binary, closed } = await open('from=pcm&sampleFormat=mulaw&to=mp3');
  socket.send(Buffer.alloc(16000, 0xff));
  await until(() => Buffer.concat(binary).length > 2000);
  socket.send(END);
  t.match(await closed, { code: 1000, texts: { length: 0 } });
});

t.test('a malformed frame ends that connection only', async (t) => {
  const [bad, good] = [await open('from=pcm&to=pcm'), await open('from=pcm&to=pcm')];
  bad.socket._socket.write(Buffer.of(0xff, 0x00));
  t.equal((await bad.closed).code, 1002);
  for (const message of [pcm, END]) good.socket.send(message);
  t.ok(Buffer.concat((await good.closed).binary).equals(pcm));
  await until(() => counts.active === 0);
});

t.test('no message is lost while authentication is pending', async (t) => {
  const slowHook = (app) => app.addHook('onRequest', (_request, _reply, done) => void setTimeout(done, 50));
  const { url } = await serve(t, {}, slowHook);
  t.ok(Buffer.concat((await exchange('from=pcm&to=pcm', [...piecesOf(pcm, 100), END], url)).binary).equals(pcm));
});

t.test('limits hold, and a client that leaves frees its place', async (t) => {
  const { url, counts } = await serve(t, { maxConversions: 1 });
  const first = await open('from=pcm&to=opus', url);
  t.match(await exchange('to=pcm', [], url), { code: 1013, texts: [{ code: 'TOO_MANY_CONVERSIONS' }] });
  first.socket.terminate();
  await until(() => counts.active === 0);
  const idle = await serve(t, { idleSeconds: 0.1 });
  t.match(await exchange('to=pcm', [], idle.url), { code: 1013, texts: [{ code: 'CONVERSION_IDLE' }] });
});

t.test('a server that stops does not close as if the audio were whole', async (t) => {
  const { url, app, counts } = await serve(t);
  const { closed } = await open('from=pcm&to=celt', url);
  const deaf = await open('from=pcm&to=pcm', url);
  deaf.socket.pause();
  await app.close();
  deaf.socket.terminate();
  t.has(counts, { active: 0, failed: 2 });
  t.not((await closed).code, 1000);
});

t.test('the whole server tells a live conversion that it is stopping', async (t) => {
  const app = createServer({ secret: '', transcode: { workers: 1 } });
  const { closed } = await open('from=pcm&to=celt', `${await app.listen({ host: '127.0.0.1', port: 0 })}/v1/transcode`);
  await app.close();
  t.match(await closed, { code: 1013, texts: [{ type: 'error', code: 'SHUTTING_DOWN' }] });
});
