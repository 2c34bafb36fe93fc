import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { SrtpReceiver, SrtpSender } from '#dist/platform/srtp/index.js';
import { openSocket, openUdp, rtp, startServer, until } from '../support/rooms.js';

const server = await startServer(t);
const join = (room, body, on = server) => on.call('POST', `/v1/rooms/${room}/rtp`, body);
const rejected = () => server.metric('room_rejected_packets_total');

t.test('the answer and its SDP state the format', async (t) => {
  const seat = await join('sdp', { codec: 'celt', frameSize: 128, channels: 2, bitrate: 120000, redundancy: 2 });
  t.match(seat, {
    status: 200,
    id: Number,
    host: '127.0.0.1',
    port: Number,
    payloadType: 96,
    format: { bitstreamVersion: 1 },
  });
  t.ok(seat.ssrc > 0 && seat.ssrc < 2 ** 31);
  t.match(
    seat.sdp,
    'a=rtpmap:96 X-CELT-STREAM/48000/2\r\na=fmtp:96 version=1;profile=plus;frame-size=128;bitrate=120000\r\n',
  );
  t.match(seat.sdp, 'a=rtpmap:121 red/48000/2\r\na=fmtp:121 96/96/96\r\n');
  t.equal((await server.call('DELETE', seat.url)).status, 204);
  t.same(await server.roster('sdp'), []);
});

t.test('the codec is celt by default', async (t) => {
  const seat = await join('plain', {});
  t.match(seat, { status: 200, format: { codec: 'celt', profile: 'plus' } });
  await server.call('DELETE', seat.url);
});

t.test('what cannot be served is refused with the reason', async (t) => {
  for (const [body, code, message] of [
    [{ codec: 'mp3' }, 'BAD_REQUEST', /celt, opus, L16, L24/],
    [{ codec: 'celt', sampleRate: 1234 }, 'UNSUPPORTED_FORMAT', /32000, 44100, 48000, 96000/],
    [{ codec: 'celt', bitrate: '9M' }, 'UNSUPPORTED_BITRATE', /use \d+ to \d+/],
    [{ codec: 'celt', bitrate: 'loud' }, 'UNSUPPORTED_BITRATE', /64k/],
    [{ codec: 'L16', channels: 3 }, 'UNSUPPORTED_FORMAT', /1, 2/],
    [{ codec: 'L16', redundancy: 9 }, 'UNSUPPORTED_FORMAT', /0 to 3/],
    [{ codec: 'L16', sendTo: { host: 'not an address', port: 1 } }, 'BAD_REQUEST', /IP address/],
  ]) {
    t.match(await join('bad', body), { status: 400, code, message });
  }
  t.match(await join('x'.repeat(65), { codec: 'L16' }), { status: 400 });
  t.same(await server.roster('bad'), []);
});

t.test('runts and malformed packets are dropped, and the next good one counts', async (t) => {
  const [seat, udp] = [await join('runts', { codec: 'L16' }), await openUdp(t)];
  const good = rtp(seat, 0, 0);
  const junk = [
    Buffer.alloc(0),
    good.subarray(0, 11),
    Buffer.from([0x8f, ...good.subarray(1)]),
    rtp({ ...seat, payloadType: 13 }, 0, 0),
  ];
  const before = await rejected();
  for (const datagram of junk) await udp.send(datagram, seat);
  await until(async () => (await rejected()) === before + junk.length);
  t.equal(udp.packets.length, 0);
  await udp.send(good, seat);
  t.equal((await until(() => udp.packets[0])).length, 12 + 2 * 128);
});

t.test('SRTP follows an authentic sender to a new address, and nobody else', async (t) => {
  const seat = await join('moving', { codec: 'L16', srtp: true });
  const [home, away, stranger] = [await openUdp(t), await openUdp(t), await openUdp(t)];
  const sender = new SrtpSender(seat.srtp.sendKey);
  const [first, straggler, second] = [0, 1, 2].map((sequence) => sender.protect(rtp(seat, sequence, 0), 12));
  await home.send(first, seat);
  t.ok(new SrtpReceiver(seat.srtp.receiveKey).unprotect(await until(() => home.packets[0])));
  await away.send(second, seat);
  await until(() => away.packets.length > 0);

  const before = await rejected();
  await stranger.send(straggler, seat);
  for (const datagram of [second, rtp(seat, 3, 0), rtp(seat, 4, 0, Buffer.alloc(10))])
    await stranger.send(datagram, seat);
  await until(async () => (await rejected()) === before + 3);
  away.packets.length = 0;
  await until(() => away.packets.length > 20);
  t.equal(stranger.packets.length, 0);
});

t.test('without a secret, plain RTP may come back from another port', async (t) => {
  const [seat, old, fresh] = [await join('restart', { codec: 'L16' }), await openUdp(t), await openUdp(t)];
  await old.send(rtp(seat, 0, 0), seat);
  await until(() => old.packets.length > 0);
  t.ok(await until(() => fresh.send(rtp(seat, 0, 0), seat).then(() => fresh.packets.length > 0)));
});

t.test('dead peers time out', async (t) => {
  const own = await startServer(t, { rooms: { peerTimeout: 1.5, rtpLease: 60 } });
  const watcher = await openSocket(t, `${own.url('dead')}?mode=relay`);
  const udp = await openUdp(t);
  const leased = await join('dead', { codec: 'L16', sendTo: udp.address }, own);
  const [absent, stopped, alive] = await Promise.all([0, 1, 2].map(() => join('dead', { codec: 'L16' }, own)));
  await udp.send(rtp(stopped, 0, 0), stopped);
  const timer = setInterval(() => udp.send(rtp(alive, 0, 0), alive), 100);
  const deaf = await openSocket(t, own.url('dead'), { autoPong: false });
  for (const { id } of [absent, stopped, deaf]) await watcher.next('left', { id });
  t.match(await deaf.next('error'), { code: 'PEER_TIMEOUT' });
  t.same(
    (await own.roster('dead')).map(({ id }) => id),
    [watcher.id, leased.id, alive.id],
  );
  clearInterval(timer);
});

t.test("a silent listener's lease runs out unless it is renewed", async (t) => {
  const own = await startServer(t, { rooms: { rtpLease: 1.5 } });
  const { address: sendTo } = await openUdp(t);
  const [renewed, forgotten] = [
    await join('lease', { codec: 'L16', sendTo }, own),
    await join('lease', { codec: 'L16', sendTo }, own),
  ];
  await until(async () => {
    await own.call('PATCH', renewed.url, {});
    await sleep(50);
    return !(await own.roster('lease')).some(({ id }) => id === forgotten.id);
  });
  t.match(await own.roster('lease'), [{ id: renewed.id }]);
});

t.test('a seat that a stock player cannot play says why', async (t) => {
  t.match(await join('why', { redundancy: 1 }), { status: 200, warnings: [/redundancy.*ffmpeg/] });
  t.match(await join('relayed', { mode: 'relay' }), { status: 200, warnings: [/relay room.*mixed room/] });
  t.notOk((await join('why', { codec: 'PCMU' })).warnings);
});

t.test('a telephone gets its static payload type, and one for its keys', async (t) => {
  t.match(
    (await join('phones', { codec: 'PCMA' })).sdp,
    'RTP/AVP 8 101\r\na=rtpmap:8 PCMA/8000\r\na=rtpmap:101 telephone-event/8000',
  );
  t.match((await join('phones', { codec: 'PCMU', telephoneEventPayloadType: 97 })).sdp, 'RTP/AVP 0 97');
  t.match(await join('phones', { codec: 'L16', telephoneEventPayloadType: 97 }), { status: 400 });
});

for (const frameSize of [undefined, 128]) {
  t.test(`redundant stereo L24 stays within the MTU, with a frameSize of ${frameSize}`, async (t) => {
    const udp = await openUdp(t);
    const seat = await join('mtu', {
      codec: 'L24',
      channels: 2,
      redundancy: 1,
      frameSize,
      srtp: true,
      sendTo: udp.address,
    });
    await until(() => udp.packets.length > 10);
    // One that is left to us gets shorter frames, and keeps its copies.
    t.equal(udp.packets[10].length, 12 + (frameSize ? 1 + 768 : 5 + 2 * 384) + 10);
    t.equal(/fewer are repeated/.test(seat.warnings.join()), frameSize !== undefined);
    await server.call('DELETE', seat.url);
  });
}
