import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import t from 'tap';
import { needs } from '../support/programs.js';
import { Ear, openClient, openTalker, startProgram, startServer } from '../support/rooms.js';

const server = await startServer(t);
const ENCODERS = { opus: 'libopus', L16: 'pcm_s16be', L24: 'pcm_s24be', PCMU: 'pcm_mulaw', PCMA: 'pcm_alaw' };

/** ffmpeg listens on a port and on the one after it. */
async function freePortPair() {
  for (let attempt = 0; attempt < 20; attempt++) {
    const [first, second] = [createSocket('udp4'), createSocket('udp4')];
    await once(first.bind(0, '127.0.0.1'), 'listening');
    const { port } = first.address();
    const free = port < 65535 && (await once(second.bind(port + 1, '127.0.0.1'), 'listening').catch(() => false));
    await Promise.all([first, second].map((socket) => once(socket.close(), 'close')));
    if (free) return port;
  }
  throw new Error('no two free ports in a row');
}

/** One ffmpeg sends a tone at 0.125 to the room, and another plays the SDP. */
async function joinWithFfmpeg(t, room, frequency, options, beforePlaying) {
  const sendTo = { host: '127.0.0.1', port: await freePortPair() };
  const seat = await server.call('POST', `/v1/rooms/${room}/rtp`, { ...options, sendTo });
  const file = `${t.testdir()}/room.sdp`;
  writeFileSync(file, (await beforePlaying?.(seat)) ?? seat.sdp);
  const ffmpeg = (args) => startProgram(t, 'ffmpeg', ['-v', 'error', '-nostdin', ...args.flat()]);
  const ear = new Ear();
  const downmix = options.codec === 'opus' || options.channels === 2 ? ['-af', 'pan=mono|c0=c0'] : [];
  ffmpeg([
    ['-protocol_whitelist', 'file,udp,rtp,srtp', '-i', file],
    downmix,
    ['-ar', '48000', '-f', 's16le', '-'],
  ]).stdout.on('data', ear.take);
  ffmpeg([
    ['-re', '-f', 'lavfi', '-i', `sine=${frequency}:sample_rate=${seat.format.sampleRate}:duration=60`],
    options.channels === 2 ? ['-af', 'pan=stereo|c0=c0|c1=c0'] : [],
    ['-c:a', ENCODERS[options.codec], '-ssrc', `${seat.ssrc}`, '-payload_type', `${seat.payloadType}`, '-f', 'rtp'],
    seat.srtp ? ['-srtp_out_suite', seat.srtp.suite, '-srtp_out_params', seat.srtp.sendKey] : [],
    [`${seat.srtp ? 'srtp' : 'rtp'}://${seat.host}:${seat.port}?rtcpport=${seat.port}&pkt_size=1200`],
  ]);
  return ear;
}

t.test('celt over UDP, PCM over WebSocket and Opus from ffmpeg each hear the other two', needs('ffmpeg'), async (t) => {
  const celt = await openClient(t, server.url('trio'), { transport: 'udp', tone: 440 });
  const pcm = await openTalker(t, `${server.url('trio')}?codec=pcm`, 1000);
  const opus = await joinWithFfmpeg(t, 'trio', 2500, { codec: 'opus' });
  t.ok(await celt.ear.hears({ 440: 0, 1000: 0.2, 2500: 0.125 }));
  t.ok(await pcm.ear.hears({ 440: 0.2, 1000: 0, 2500: 0.125 }));
  t.ok(await opus.hears({ 440: 0.2, 1000: 0.2, 2500: 0 }));
});

for (const options of [
  { codec: 'L16', sampleRate: 44100 },
  { codec: 'L24', channels: 2 },
  { codec: 'opus', srtp: true },
  { codec: 'PCMU' },
  { codec: 'PCMA', srtp: true },
]) {
  t.test(`ffmpeg talks and listens with ${JSON.stringify(options)}`, needs('ffmpeg'), async (t) => {
    const pcm = await openTalker(t, `${server.url(options.codec)}?codec=pcm`, 1000);
    const ear = await joinWithFfmpeg(t, options.codec, 2500, options);
    t.ok(await pcm.ear.hears({ 1000: 0, 2500: 0.125 }));
    t.ok(await ear.hears({ 1000: 0.2, 2500: 0 }));
  });
}

t.test('a player that starts late plays the SDP of a fresh key', needs('ffmpeg'), async (t) => {
  await openTalker(t, `${server.url('late')}?codec=pcm`, 1000);
  const ear = await joinWithFfmpeg(t, 'late', 2500, { codec: 'L16', srtp: true }, async (seat) => {
    const rekey = seat.url.replace('?', '/rekey?');
    t.match(await server.call('POST', `${rekey}x`), { status: 403 });
    const { srtp, sdp } = await server.call('POST', rekey);
    t.same([srtp.sendKey === seat.srtp.sendKey, srtp.receiveKey === seat.srtp.receiveKey], [true, false]);
    return sdp;
  });
  t.ok(await ear.hears({ 1000: 0.2 }));
});
