// The server is a process of its own here, so that the test's work does not disturb it too.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import t from 'tap';
import { countingPcm, openClient, openSocket, openUdp, startServerProcess, toPcm, until } from '../support/rooms.js';
import { noise } from '../support/signals.js';
import { ToneWatch } from '../support/simulated-link.js';

const server = await startServerProcess(t);

/**
 * Checks two ways through a room while something else goes on. A file from a WebSocket must reach a UDP listener with
 * every sample in place and no block given up. A live tone over UDP, which a busy machine may dent by itself, must have
 * a quarter of a second without a flaw.
 */
async function checkIntact(t, room) {
  const [udp, file] = [await openUdp(t), countingPcm(2 * 48000)];
  const seat = await server.call('POST', `/v1/rooms/${room}/rtp`, { codec: 'L16', sendTo: udp.address });
  const talker = await openSocket(t, `${server.url(room)}?codec=pcm`);
  talker.socket.send(file);
  const heard = () => Buffer.concat(udp.packets.map((packet) => packet.subarray(12))).swap16();
  t.ok(await until(() => heard().includes(file.subarray(480))), 'every sample arrived');
  t.ok(
    udp.packets.every((packet, index) => packet.readUInt32BE(4) === 128 * index),
    'and the mix never fell far behind',
  );
  await server.call('DELETE', seat.url);

  const options = { transport: 'udp', codec: 'L16' };
  const [live, { ear }] = [
    await openClient(t, server.url(room), { ...options, tone: 440 }),
    await openClient(t, server.url(room), options),
  ];
  const flawless = () => {
    const [watch, samples] = [new ToneWatch(440), ear.last(12000)];
    watch.add(samples.subarray(0, 2), false);
    watch.add(samples.subarray(2));
    return watch.cycles >= 109 && watch.roughness < 0.001;
  };
  t.ok(await until(flawless), 'live audio is clean');
  await live.leave();
}

t.test('a stalled listener loses old frames, counted, and troubles nobody', async (t) => {
  const stalled = await openSocket(t, `${server.url('stall')}?codec=celt`);
  const witness = await openSocket(t, `${server.url('stall')}?codec=celt`);
  await until(() => stalled.packets.length > 100);
  stalled.socket.pause();
  await checkIntact(t, 'stall');
  const droppedBy = async (id) => (await server.roster('stall')).find((participant) => participant.id === id).dropped;
  t.ok((await droppedBy(stalled.id)) > 200);

  const before = stalled.packets.length;
  stalled.socket.resume();
  const isGap = (packet, i, all) => i >= before && packet.readUInt32BE(4) - all[i - 1].readUInt32BE(4) > 48000;
  const gapAt = await until(() => stalled.packets.findIndex(isGap) + 1);
  t.ok(gapAt - before < 250, `only ${gapAt - before} old frames were on their way, and then it is live again`);
  t.ok(witness.packets.length > stalled.packets.length + 150);
  t.ok((await server.metric('room_dropped_frames_total')) > 200);
});

t.test('a flood of junk datagrams', async (t) => {
  const [target, udp] = [
    await server.call('POST', '/v1/rooms/junk/rtp', { codec: 'celt', srtp: true }),
    await openUdp(t),
  ];
  const junk = Array.from({ length: 100 }, (_, length) => randomBytes(length));
  // Half of it is made to look like a participant's, so that it has to be authenticated.
  for (const bytes of junk.slice(50)) bytes.fill(0x80, 0, 1).fill(96, 1, 2).writeUInt32BE(target.ssrc, 8);
  let rounds = 0;
  const timer = setInterval(
    () => rounds++ < 6000 && junk.forEach((bytes) => udp.socket.send(bytes, target.port, target.host)),
    10,
  );
  await checkIntact(t, 'junk').finally(() => clearInterval(timer));
  t.ok((await server.metric('room_rejected_packets_total')) > 5000);
  t.equal(udp.packets.length, 0, 'junk gets no answer');
});

t.test('a long HTTP conversion', async (t) => {
  const upload = request(`${server.base}/v1/transcode?from=pcm&to=celt`, { method: 'POST' }).on('error', () => {});
  const seconds = toPcm(noise(10 * 48000));
  let chunks = 0;
  upload.on('drain', () => ++chunks < 2000 && upload.write(seconds)).write(seconds);
  const [response] = await once(upload, 'response');
  let converted = 0;
  response.on('data', (chunk) => (converted += chunk.length)).on('error', () => {});
  await checkIntact(t, 'convert');
  t.equal(response.statusCode, 200);
  t.ok(!response.complete && converted > 80000, 'the conversion ran all the while');
  upload.destroy();
});
