import { once } from 'node:events';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { createTranscodeStream, Decoder, Encoder } from 'celt-stream';
import t from 'tap';
import { WebSocket } from 'ws';
import {
  countingPcm,
  Ear,
  fromPcm,
  inRealTime,
  openSocket,
  openTalker,
  rtp,
  startServer,
  toPcm,
  until,
} from '../support/rooms.js';
import { channelOf, sine, toneAmplitude } from '../support/signals.js';

const server = await startServer(t);
const pcm = (room, query = '') => `${server.url(room)}?codec=pcm${query}`;

t.test('a room begins with its first participant and ends with its last', async (t) => {
  const first = await openSocket(t, pcm('life', '&name=%3Cb%3E%0A'));
  t.match(first.first, {
    type: 'welcome',
    id: Number,
    protocol: 1,
    mode: 'mix',
    format: { codec: 'pcm', sampleRate: 48000, channels: 1 },
  });
  const second = await openSocket(t, server.url('life'));
  t.match(second.first.format, { codec: 'celt', frameSize: 256, profile: 'plus', bitstreamVersion: 1, bitrate: 64000 });
  t.match(second.first.participants, [{ id: first.id, name: '<b>\n' }, { id: second.id }]);
  t.equal((await first.next('joined')).participant.id, second.id);
  second.socket.close();
  await first.next('left', { id: second.id });
  first.socket.terminate();
  await until(async () => (await server.call('GET', '/v1/rooms/life')).code === 'NO_SUCH_ROOM');
  t.equal((await openSocket(t, `${server.url('life')}?mode=relay`)).first.mode, 'relay');
});

t.test('a file sent at once arrives whole and untouched, even if its sender hangs up', async (t) => {
  const listener = await openSocket(t, pcm('file'));
  const file = countingPcm(3 * 48000);
  const socket = new WebSocket(pcm('file'));
  await once(socket, 'open');
  // Before the welcome, and in pieces that split samples.
  for (let at = 0; at < file.length; at += 9999) socket.send(file.subarray(at, at + 9999));
  socket.close();
  const afterFadeIn = file.subarray(480);
  t.ok(await until(() => listener.ear.bytes.includes(afterFadeIn)));
  await listener.next('left');
});

t.test('a sender that is far ahead is paused', async (t) => {
  const { socket, id } = await openSocket(t, pcm('ahead'));
  const second = countingPcm(48000);
  for (let i = 0; i < 400; i++) socket.send(second);
  const { bufferMs } = await until(async () =>
    (await server.roster('ahead')).find((p) => p.id === id && p.bufferMs > 500),
  );
  t.ok(bufferMs < 4000, `the server holds ${bufferMs} ms`);
  t.ok(socket.bufferedAmount > 1e7, 'the rest is still with the sender');
  await server.call('DELETE', `/v1/rooms/ahead/participants/${id}`);
});

t.test('a bare celt client is heard, and hears the others but not itself', async (t) => {
  const other = await openTalker(t, pcm('bare'), 1000);
  const bare = await openSocket(t, `${server.url('bare')}?codec=celt`);
  const [encoder, decoder, ear] = [new Encoder(), new Decoder(), new Ear()];
  const tone = sine(256 * 15, 375, 0.2);
  inRealTime(t, 256 / 48, (index) => {
    const frame = encoder.encode(tone.subarray(256 * (index % 15), 256 * ((index % 15) + 1)));
    bare.socket.send(rtp({ ssrc: 7, payloadType: 100 }, 65500 + index, 2 ** 32 - 9000 + 256 * index, frame));
    for (const packet of bare.packets.splice(0)) ear.take(toPcm(decoder.decode(packet.subarray(12))));
  });
  t.ok(await other.ear.hears({ 375: 0.2, 1000: 0 }));
  t.ok(await ear.hears({ 375: 0, 1000: 0.2 }));
  const { participants } = await until(() =>
    bare.messages.findLast(({ type, participants }) => type === 'stats' && participants[1].rttMs),
  );
  t.match(participants[1], {
    id: bare.id,
    rttMs: Number,
    jitterMs: Number,
    loss: Number,
    bufferMs: Number,
    dropped: Number,
  });
});

t.test('faders, pan and mute', async (t) => {
  const [a, b] = [await openTalker(t, pcm('desk'), 500), await openTalker(t, pcm('desk'), 1300)];
  const [mono, stereo] = [await openSocket(t, pcm('desk')), await openSocket(t, pcm('desk', '&channels=2'))];
  const bystander = await openSocket(t, pcm('desk'));
  mono.say({ type: 'fader', id: a.id, gain: 0.5 });
  stereo.say({ type: 'fader', id: b.id, pan: 1 });
  t.ok(await mono.ear.hears({ 500: 0.1, 1300: 0.2 }));
  t.ok(await bystander.ear.hears({ 500: 0.2, 1300: 0.2 }), "a fader is its owner's alone");
  const side = (channel, frequency) => toneAmplitude(channelOf(stereo.ear.last(9600), channel, 2), frequency);
  t.ok(await until(() => side(0, 1300) < 0.001 && side(1, 1300) > 0.19 && side(0, 500) > 0.19 && side(1, 500) > 0.19));
  const { levels } = await until(() => mono.messages.findLast((message) => message.levels?.length === 2));
  t.same(
    levels.map(({ db }) => db),
    [-14, -14],
  );

  await server.call('PATCH', `/v1/rooms/desk/participants/${b.id}`, { muted: true });
  await mono.next('muted', { id: b.id, muted: true });
  t.ok(await bystander.ear.hears({ 500: 0.2, 1300: 0 }));
  mono.say({ type: 'mute', id: b.id, muted: false });
  t.ok(await bystander.ear.hears({ 500: 0.2, 1300: 0.2 }));
});

t.test('listeners of a format share an encoder, and one that moves off it hears no seam', async (t) => {
  const talker = await openTalker(t, pcm('hall'), 700);
  for (const codec of ['celt', 'opus']) {
    const early = await openSocket(t, `${server.url('hall')}?codec=${codec}&talk=false`);
    await until(() => early.packets.length > 20);
    const late = await openSocket(t, `${server.url('hall')}?codec=${codec}`);
    await until(() => late.packets.length > 10);
    late.say({ type: 'fader', id: talker.id, gain: 1 });
    await until(() => late.packets.length > 60);
    const payloads = ({ packets }) => Buffer.concat(packets.map((packet) => packet.subarray(12)));
    const heardLate = payloads(late);
    t.ok(await until(() => payloads(early).includes(heardLate)), `${codec}: a fresh encoder would give other bytes`);
  }
});

t.test('each listener has its own rate', async (t) => {
  await openTalker(t, pcm('rates', '&sampleRate=24000'), 2000);
  const listener = await openSocket(t, pcm('rates', '&sampleRate=44100'));
  t.ok(await listener.ear.hears({ 1000: 0.2, 2000: 0 }, 44100));
});

for (const to of ['wav', 'pcm', 'celt', 'opus']) {
  t.test(`the mix is an endless ${to} file, which a stopping server finishes`, async (t) => {
    const own = await startServer(t);
    const talker = await openTalker(t, `${own.url('radio')}?codec=pcm`, 800);
    await talker.next('levels');
    const [response] = await once(get(`${own.base}/v1/rooms/radio/listen?to=${to}`), 'response');
    const decoder = createTranscodeStream({ from: to, to: 'pcm' }).on('warning', ({ message }) => t.fail(message));
    let length = 0;
    const decoded = buffer(response.pipe(decoder));
    decoder.on('data', (chunk) => (length += chunk.length));
    await until(() => length > 48000);
    await own.app.close();
    t.ok(Math.abs(toneAmplitude(fromPcm(await decoded).subarray(9600, 19200), 800) - 0.2) < 0.02);
  });
}

t.test('an HTTP listener that hangs up leaves the room', async (t) => {
  const [response] = await once(get(`${server.base}/v1/rooms/gone/listen`), 'response');
  t.match(await server.roster('gone'), [{ transport: 'http', talk: false }]);
  response.destroy();
  t.ok(await until(async () => (await server.roster('gone')).length === 0));
});
