import { randomBytes } from 'node:crypto';
import t from 'tap';
import { RtpPacket, SrtpSession } from 'werift-rtp';
import { createSrtpKeys, SrtpReceiver, SrtpSender } from '#dist/platform/srtp/index.js';
import { rtp } from '../support/rooms.js';

const { sendKey: key, receiveKey: otherKey } = createSrtpKeys();
const packetAt = (sequence, length = 43) =>
  rtp({ ssrc: 0x7654321, payloadType: 96 }, sequence, 128 * sequence, randomBytes(length));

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

t.test('a repeated sequence number never repeats the key stream', async (t) => {
  const [sender, packet] = [new SrtpSender(key), packetAt(9)];
  t.notSame(sender.protect(packet, 55).subarray(12, 55), sender.protect(packet, 55).subarray(12, 55));
});
