import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import t from 'tap';
import { RtpPacket, SrtpSession } from 'werift-rtp';
import { createSrtpKeys, SRTP_TAG_BYTES, SrtpReceiver, SrtpSender } from '#dist/platform/srtp/index.js';
import { PortableTransform } from '#dist/platform/srtp/portable-transform.js';
import { deriveSessionKeys } from '#dist/platform/srtp/transform.js';
import { rtp } from '../support/rooms.js';

const { sendKey: key, receiveKey: otherKey } = createSrtpKeys();
const SSRC = 0x87654321;
const packetAt = (sequence, length = 43) =>
  rtp({ ssrc: SSRC, payloadType: 96 }, sequence, 128 * sequence, randomBytes(length));

function protectedRun(first, count) {
  const sender = new SrtpSender(key);
  return Array.from({ length: count }, (_, i) => sender.protect(packetAt(first + i), 55));
}

t.test('another implementation gives the same bytes, across the wrap of the sequence number', async (t) => {
  const master = Buffer.from(key, 'base64');
  const [localMasterKey, localMasterSalt] = [master.subarray(0, 16), master.subarray(16)];
  const keys = { localMasterKey, localMasterSalt, remoteMasterKey: localMasterKey, remoteMasterSalt: localMasterSalt };
  const [reference, sender, receiver] = [
    new SrtpSession({ keys, profile: 1 }),
    new SrtpSender(key),
    new SrtpReceiver(key),
  ];
  for (const [index, length] of [1, 15, 16, 17, 43, 1400, 5000, 32].entries()) {
    const packet = packetAt(65532 + index, length);
    const { payload, header } = RtpPacket.deSerialize(packet);
    const theirs = reference.encrypt(payload, header);
    t.ok(sender.protect(packet, packet.length).equals(theirs));
    t.ok(packet.equals(receiver.unprotect(theirs)));
  }
});

t.test('any changed bit, a cut, or another key is refused', async (t) => {
  const [packet] = protectedRun(5, 1);
  const receiver = new SrtpReceiver(key);
  const flipped = Array.from({ length: 8 * packet.length }, (_, bit) =>
    packet.map((byte, i) => (i === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte)),
  );
  const cut = Array.from(packet, (_, length) => packet.subarray(0, length));
  t.notOk([...flipped, ...cut].some((bytes) => receiver.unprotect(bytes)));
  t.notOk(new SrtpReceiver(otherKey).unprotect(packet));
  t.ok(receiver.unprotect(packet), 'and leaves no trace');
});

t.test('packets may come out of order, but only once and not from long ago', async (t) => {
  const packets = protectedRun(65000, 2000);
  const receiver = new SrtpReceiver(key);
  const accepted = (index) => receiver.unprotect(Buffer.from(packets[index])) !== undefined;
  t.same([0, 600, 500, 600, 500, 1999, 1500, 700, 600].map(accepted), [
    true,
    true,
    true,
    false,
    false,
    true,
    true,
    false,
    false,
  ]);
});

t.test('a stream is found even if it wrapped before its first packet arrived', async (t) => {
  t.ok(new SrtpReceiver(key).unprotect(protectedRun(65535, 2)[1]));
});

const reference = new PortableTransform(deriveSessionKeys(key));

/** A packet as a sender would have protected it at this index. */
function protectedAt(index, ssrc = SSRC) {
  const packet = rtp({ ssrc, payloadType: 96 }, index % 65536, 0, Buffer.alloc(20 + SRTP_TAG_BYTES));
  reference.protect(packet, 12, 32, index);
  return packet;
}

/** The sequence numbers on the wire, with null for a packet that is refused. */
const wireNumbers = (sender, sequences) =>
  sequences.map((sequence) => {
    const sent = sender.protect(packetAt(sequence % 65536), 55);
    return sent.length > 0 ? sent.readUInt16BE(2) : null;
  });

t.test('in place, within a larger buffer, nothing else is touched', async (t) => {
  for (const room of [65, 1500, 65536]) {
    const [packet, buffer] = [packetAt(7), Buffer.alloc(room + 3, 0xaa).subarray(3)];
    packet.copy(buffer);
    t.equal(new SrtpSender(key).protectInPlace(buffer, 55), 65);
    t.equal(new SrtpReceiver(key).unprotectInPlace(buffer, 65), 55);
    t.ok(packet.equals(buffer.subarray(0, 55)) && buffer.subarray(65).every((byte) => byte === 0xaa));
  }
  t.equal(new SrtpSender(key).protectInPlace(packetAt(7), 46), 0, 'no room for the tag');
  t.equal(new SrtpSender(key).protectInPlace(Buffer.alloc(100), 55), 0, 'not RTP');
});

t.test('packets keep their sequence numbers, and a repeated or very old one is refused', async (t) => {
  const sender = new SrtpSender(key);
  const sent = wireNumbers(sender, [65534, 1, 65535, 0, 0, 1500, 2, 1499]);
  t.same(sent, [65534, 1, 65535, 0, null, 1500, null, 1499]);
  t.same(wireNumbers(new SrtpSender(key), [1, 65535, 0]), [1, null, 0], 'there is no index below 0');
});

t.test('a source whose numbering jumps or restarts runs on', async (t) => {
  const sent = (...sequences) => wireNumbers(new SrtpSender(key), sequences);
  t.same(sent(100, 30000, 30002, 30001), [100, 101, 103, 102]);
  t.same(sent(100, 30000, 101, 102, 103, 104, 105, 106), [100, 101, null, null, null, null, 102, 103]);
  t.same(sent(9000, 0, 1, 2, 3, 4, 5), [9000, null, null, null, null, 9001, 9002]);
  t.same(sent(9, 9, 9, 9, 9, 9), [9, null, null, null, null, 10]);
});

t.test('a source that leaves and comes back uses no index again, and cannot be replayed', async (t) => {
  const [sender, receiver] = [new SrtpSender(key), new SrtpReceiver(key)];
  const first = sender.protect(packetAt(5), 55);
  t.ok(receiver.unprotect(Buffer.from(first)));
  sender.forget(SSRC);
  receiver.forget(SSRC);
  t.same(wireNumbers(sender, [5, 6]), [null, 6]);
  t.notOk(receiver.unprotect(first));
});

t.test('whatever the numbering, no index is used twice, and a standard receiver decrypts all', async (t) => {
  const steps = fc.oneof(fc.constant(1), fc.integer({ min: -1100, max: 3100 }), fc.nat(65535));
  const property = fc.property(fc.array(steps, { minLength: 300, maxLength: 400 }), (list) => {
    const [sender, used] = [new SrtpSender(key), new Set()];
    let [sequence, highest, refusals] = [65000, undefined, 0];
    return list.every((step) => {
      sequence = (sequence + step) & 0xffff;
      const sent = sender.protect(packetAt(sequence), 55);
      if (sent.length === 0) return ++refusals <= 4;
      refusals = 0;
      highest ??= sent.readUInt16BE(2);
      const index = highest + (((sent.readUInt16BE(2) - highest) << 16) >> 16);
      highest = Math.max(highest, index);
      return !used.has(index) && used.add(index) && reference.unprotect(sent, 12, 55, index);
    });
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 30 }));
});

t.test('the replay window holds after a long run in order', async (t) => {
  const receiver = new SrtpReceiver(key);
  const accepted = (index) => receiver.unprotect(protectedAt(index)) !== undefined;
  const run = (from, to) => Array.from({ length: to - from }, (_, i) => accepted(from + i));
  t.ok([...run(0, 2500), ...run(2502, 3524)].every(Boolean));
  t.same([2500, 2500].map(accepted), [true, false], 'the oldest in the window');
  t.ok(run(3524, 5000).every(Boolean));
  t.notOk(run(2400, 5000).some(Boolean));
});

/** How many packets from this index on are refused before one is accepted. */
function lostUntilFound(receiver, first, forgedBetween = 0) {
  for (let lost = 0; lost < 10_000; lost++) {
    for (let i = 0; i < forgedBetween; i++) receiver.unprotect(packetAt(i));
    if (receiver.unprotect(protectedAt(first + lost))) return lost;
  }
  return Infinity;
}

t.test('audio returns after an outage at 128 samples, and nothing can be replayed', async (t) => {
  const PACKETS_PER_SECOND = 375;
  for (const [seconds, mostLost] of [
    [80, 0],
    [95, 0],
    [174, 0],
    [175, 0],
    [600, 3],
    [3 * 3600, 48],
    [86400, 768],
    [7 * 86400, 3072],
  ]) {
    const receiver = new SrtpReceiver(key);
    const before = [40000, 40001];
    for (const index of before) receiver.unprotect(protectedAt(index));
    const first = 40002 + seconds * PACKETS_PER_SECOND;
    const lost = lostUntilFound(receiver, first);
    t.ok(lost <= mostLost, `${lost} more packets are lost after ${seconds} s`);
    t.ok(receiver.newest);
    t.equal(lostUntilFound(receiver, first + lost + 1), 0);
    const replays = [...before, first + lost].flatMap((index) => Array(100).fill(index));
    t.notOk(replays.some((index) => receiver.unprotect(protectedAt(index))));
  }
});

t.test('a receiver joins streams under way, among forged packets too', async (t) => {
  for (const forgedBetween of [0, 1, 2, 11, 47]) {
    const lost = lostUntilFound(new SrtpReceiver(key), 40 * 65536 + 9, forgedBetween);
    t.ok(lost < 375, `${lost} packets are lost with ${forgedBetween} forged before each`);
  }
  const [receiver, found] = [new SrtpReceiver(key), new Set()];
  for (let i = 0; i < 100; i++) {
    for (let ssrc = 1; ssrc <= 12; ssrc++) if (receiver.unprotect(protectedAt(ssrc * 65536 + i, ssrc))) found.add(ssrc);
  }
  t.equal(found.size, 12, 'sources that alternate');
});
