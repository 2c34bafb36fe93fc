// SRTP against RFC 3711's vectors and against libsrtp, and the native transform against the portable one.
import { execFileSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import t from 'tap';
import { createTransform } from '#dist/platform/srtp/choose-transform.js';
import { SrtpReceiver, SrtpSender } from '#dist/platform/srtp/index.js';
import { nativeTransforms } from '#dist/platform/srtp/native-transform.js';
import { loadOpenSsl } from '#dist/platform/srtp/openssl.js';
import { PortableTransform } from '#dist/platform/srtp/portable-transform.js';
import { deriveSessionKeys } from '#dist/platform/srtp/transform.js';
import { MAX_RTP_BYTES, writeRtpHeader } from '#dist/transport/rtp/packet.js';
import { needs } from '../support/programs.js';

const hex = (text) => Buffer.from(text, 'hex');
const MASTER = hex('e1f97a0d3e018be0d64fa32c06de4139' + '0ec675ad498afeebb6960b3aabe6');
const KEY = MASTER.toString('base64');
const SSRC = 0x9abcdef0;

const openSsl = loadOpenSsl();
const needsOpenSsl = openSsl || process.env.CI ? {} : { skip: 'needs the optional package koffi, on Linux' };
const makePortable = (keys) => new PortableTransform(keys);
const makeNative = (keys) => nativeTransforms(openSsl)(keys);

function packetOf(length, sequence) {
  const packet = Buffer.alloc(length).map((_, i) => 31 * i + sequence);
  writeRtpHeader(packet, 96, sequence & 0xffff, 128 * sequence, SSRC);
  return packet;
}

t.test('key derivation (appendix B.3)', async (t) => {
  const { encryption, salt, innerPad } = deriveSessionKeys(KEY);
  t.same(encryption, hex('c61e7a93744f39ee10734afe3ff7a087'));
  t.same(salt, hex('30cbbc08863d8c85d49db34a9ae1'));
  t.same(
    Buffer.from(innerPad.slice(0, 20).map((byte) => byte ^ 0x36)),
    hex('cebe321f6ff7716b6fd4ab49af256a156d38baa4'),
  );
});

for (const [name, make, options] of [
  ['portable', makePortable, {}],
  ['native', makeNative, needsOpenSsl],
]) {
  t.test(`the ${name} key stream (appendix B.2) and tag`, options, async (t) => {
    const encryption = hex('2b7e151628aed2a6abf7158809cf4f3c');
    const packet = Buffer.alloc(70);
    make({ ...deriveSessionKeys(KEY), encryption, salt: hex('f0f1f2f3f4f5f6f7f8f9fafbfcfd') }).protect(
      packet,
      12,
      60,
      0,
    );
    const blocks = [
      'e03ead0935c95e80e166b16dd92b4eb4',
      'd23513162b02d0f72a43a2fe4a5f97ab',
      '41e95b3bb0a2e8dd477901e4fca894c0',
    ];
    t.same(packet.subarray(12, 60), hex(blocks.join('')));
    const hmac = createHmac('sha1', hex('cebe321f6ff7716b6fd4ab49af256a156d38baa4'));
    t.same(packet.subarray(60), hmac.update(packet.subarray(0, 60)).update(Buffer.alloc(4)).digest().subarray(0, 10));
  });
}

t.test('the native transform is chosen, and agrees with the portable one at every length', needsOpenSsl, async (t) => {
  const [native, portable] = [createTransform(KEY), makePortable(deriveSessionKeys(KEY))];
  t.notOk(native instanceof PortableTransform);
  const ends = [...Array.from({ length: 300 }, (_, i) => 12 + i), 1400, 4200, MAX_RTP_BYTES - 1, MAX_RTP_BYTES];
  const differing = ends.filter((end) => {
    const start = Math.min(end & ~3, 12 + 4 * (end % 5));
    const rollovers = (end * 0x9e3779b1) >>> (end % 32);
    const index = rollovers * 65536 + ((end * 257) & 0xffff);
    const [plain, ours, theirs] = [0, 1, 2].map(() => packetOf(end + 10, end));
    native.protect(ours, start, end, index);
    portable.protect(theirs, start, end, index);
    const opens = (transform, packet) =>
      transform.findRollover(packet, end, Uint32Array.of(rollovers + 1, rollovers)) === rollovers &&
      transform.findRollover(packet, end, Uint32Array.of(rollovers + 1)) === -1 &&
      !transform.unprotect(packet, start, end, index + 65536) &&
      transform.unprotect(packet, start, end, index) &&
      packet.subarray(0, end).equals(plain.subarray(0, end));
    return !(ours.equals(theirs) && opens(native, ours) && opens(portable, theirs));
  });
  t.same(differing, []);
});

t.test('key streams that were made ahead fit, whatever comes next', needsOpenSsl, async (t) => {
  const [native, portable] = [createTransform(KEY), makePortable(deriveSessionKeys(KEY))];
  const mostly = (usual, other) => fc.oneof({ arbitrary: fc.constant(usual), weight: 9 }, other);
  const packets = fc.tuple(
    mostly(1, fc.integer({ min: -20, max: 20 })),
    mostly(55, fc.integer({ min: 12, max: 300 })),
    mostly(0, fc.nat(2)),
  );
  let index = 65000;
  const differing = fc.sample(packets, { seed: 1, numRuns: 3000 }).filter(([step, end, source]) => {
    const [ours, theirs] = [0, 1].map(() => packetOf(end + 10, end).fill(source, 8, 12));
    native.protect(ours, 12, end, (index += step));
    portable.protect(theirs, 12, end, index);
    return !ours.equals(theirs);
  });
  t.ok(index > 65536, 'across a rollover');
  t.same(differing, []);
});

/** Passes packets through a GStreamer element, by files in which each has its length before it (RFC 4571). */
function throughGstreamer(t, packets, caps, element) {
  const folder = t.testdir();
  const framed = packets.flatMap((packet) => [Buffer.of(packet.length >> 8, packet.length), packet]);
  writeFileSync(`${folder}/in`, Buffer.concat(framed));
  const pipeline = `filesrc location=in ! ${caps} ! rtpstreamdepay ! ${element} ! rtpstreampay ! filesink location=out`;
  execFileSync('gst-launch-1.0', ['-q', ...pipeline.split(' ')], { cwd: folder, timeout: 60_000 });
  const [bytes, result] = [readFileSync(`${folder}/out`), []];
  for (let at = 0; at < bytes.length; at += 2 + result.at(-1).length) {
    result.push(bytes.subarray(at + 2, at + 2 + bytes.readUInt16BE(at)));
  }
  return result;
}

const decryptWithLibsrtp = (t, packets, rollovers) => {
  const caps = [
    `application/x-srtp-stream,ssrc=(uint)${SSRC},roc=(uint)${rollovers},srtp-key=(buffer)${MASTER.toString('hex')}`,
    'srtp-cipher=aes-128-icm,srtp-auth=hmac-sha1-80,srtcp-cipher=aes-128-icm,srtcp-auth=hmac-sha1-80',
  ];
  return throughGstreamer(t, packets, caps.join(), 'srtpdec');
};
const protectAll = (sender, packets) => packets.map((packet) => sender.protect(packet, packet.length));
const asHex = (packets) => packets.map((packet) => packet?.toString('hex'));
/** Out of order on both sides of a rollover. */
const PACKETS = [65530, 65532, 65531, 65536, 65534, 65537, 65535, 65540, 65538].map((sequence, i) =>
  packetOf(13 + 87 * i, sequence),
);

t.test('libsrtp encrypts to the same bytes', needs('gst-launch-1.0'), async (t) => {
  const caps = `application/x-rtp-stream,ssrc=(uint)${SSRC}`;
  const theirs = throughGstreamer(t, PACKETS, caps, `srtpenc key=${MASTER.toString('hex')}`);
  t.same(asHex(protectAll(new SrtpSender(KEY), PACKETS)), asHex(theirs));
  const receiver = new SrtpReceiver(KEY);
  t.same(asHex(theirs.map((packet) => receiver.unprotect(packet))), asHex(PACKETS));
});

t.test('libsrtp decrypts ours', needs('gst-launch-1.0'), async (t) => {
  t.same(asHex(decryptWithLibsrtp(t, protectAll(new SrtpSender(KEY), PACKETS), 0)), asHex(PACKETS));
});

t.test('libsrtp joins late, given the rollover count', needs('gst-launch-1.0'), async (t) => {
  const sender = new SrtpSender(KEY);
  protectAll(
    sender,
    Array.from({ length: 101 }, (_, i) => packetOf(20, 2000 * i)),
  );
  const packets = [200_001, 200_002].map((sequence) => packetOf(60, sequence));
  t.same(asHex(decryptWithLibsrtp(t, protectAll(sender, packets), 3)), asHex(packets));
});
