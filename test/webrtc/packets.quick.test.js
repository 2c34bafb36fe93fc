import t from 'tap';
import { createTransform } from '#dist/platform/srtp/choose-transform.js';
import { createSrtpKeys, SrtpReceiver } from '#dist/platform/srtp/index.js';
import { BUNDLE_BYTES, BUNDLE_INTERVAL_MS, Bundler } from '#dist/platform/webrtc/bundler.js';
import { OpusMapping } from '#dist/platform/webrtc/opus-mapping.js';
import { PacketIndexes } from '#dist/platform/webrtc/room-link.js';
import { ECHO_SSRC } from '#dist/transport/protocol/server-streams.js';
import { splitBundle } from '#dist/transport/protocol/signalling.js';
import { rtp } from '../support/rooms.js';

/** Plays arrivals through a bundler as the gateway does, and gives its messages with their times. */
function bundle(arrivals) {
  const messages = [];
  let [now, due] = [0, Infinity];
  const bundler = new Bundler((bytes) => {
    const packets = [];
    splitBundle(bytes, (start, end) => packets.push(Buffer.from(bytes.slice(start, end))));
    messages.push({ time: now, length: bytes.length, packets });
  });
  for (const { time, packet } of [...arrivals, { time: Infinity }]) {
    if (due <= time) {
      bundler.flush((now = due));
      due = Infinity;
    }
    if (packet) due = Math.min(due, (now = time) + bundler.add(packet, packet.length, time));
  }
  return messages;
}

const streams = (count, bytes) =>
  Array.from({ length: 375 * count }, (_, n) => ({
    time: (n * 1000) / 375 / count,
    packet: rtp({ ssrc: 1 + (n % count), payloadType: 96 }, n, n, Buffer.alloc(bytes, n)),
  }));

t.test('several streams share messages, which fit a datagram and keep every packet', async (t) => {
  for (const bytes of [60, 500]) {
    const arrivals = streams(4, bytes);
    const messages = bundle(arrivals);
    const left = messages.flatMap(({ time, packets }) => packets.map((packet) => ({ time, packet })));
    t.ok(Buffer.concat(left.map(({ packet }) => packet)).equals(Buffer.concat(arrivals.map(({ packet }) => packet))));
    t.ok(left.every(({ time }, n) => time - arrivals[n].time <= BUNDLE_INTERVAL_MS + 1e-9));
    t.ok(messages.every(({ length }) => length <= BUNDLE_BYTES));
    if (bytes === 60) t.ok(messages.length <= 2 + 1000 / BUNDLE_INTERVAL_MS, `${messages.length} messages`);
  }
});

t.test('one stream never waits, also beside echoes, and a large packet goes alone', async (t) => {
  const arrivals = streams(1, 3000);
  arrivals.splice(1, 0, { time: 0.5, packet: rtp({ ssrc: ECHO_SSRC, payloadType: 96 }, 0, 0) });
  t.same(
    bundle(arrivals).map(({ time }) => time),
    arrivals.map(({ time }) => time),
  );
});

t.test('a truncated bundle gives its whole packets only', async (t) => {
  const found = [];
  splitBundle(Uint8Array.of(0, 1, 7, 0, 3, 8, 8), (...bounds) => found.push(bounds));
  t.same(found, [[2, 3]]);
});

t.test("a new gateway's SRTP is accepted late in a call, under indexes never used before", async (t) => {
  const { sendKey } = createSrtpKeys();
  const [transform, room] = [createTransform(sendKey), new SrtpReceiver(sendKey)];
  const used = new Set();
  let highest = 0;
  function send(indexes, count) {
    const index = indexes.take(count & 0xffff);
    if (index < 0 || used.has(index) || (index & 0xffff) !== (count & 0xffff)) throw new Error(`index ${index}`);
    used.add(index);
    highest = Math.max(highest, index);
    const packet = rtp({ ssrc: 1, payloadType: 96 }, count, 0, Buffer.alloc(14));
    transform.protect(packet, 12, 16, index);
    return room.unprotectInPlace(packet, 26) === 16;
  }
  let count = 0;
  for (const outage of [0, 10, 20_000, 40_000, 65_000]) {
    const indexes = new PacketIndexes(used.size && 1 + Math.floor(highest / 65536));
    count += outage;
    t.ok([1, 2, 3, 4].map(() => send(indexes, count++)).at(-1), `after ${outage} packets elsewhere`);
    t.ok(Array.from({ length: 400 }, () => send(indexes, (count += 375))).every(Boolean), 'and through rollovers');
    t.equal(indexes.take(count & 0xffff), -1, 'a duplicate is refused');
    count += 40_000;
    t.ok([1, 2, 3, 4].map(() => send(indexes, count++)).at(-1), 'and after a long silence');
  }
});

t.test("a stock peer's Opus gets the room's header, and keepalives leave no gap in its numbers", async (t) => {
  const mapping = new OpusMapping({ payloadType: 109, audioLevelId: 5, ssrc: 77, keepaliveMs: 1000 });
  const hex = (bytes) => bytes && Buffer.from(bytes).toString('hex');
  const from = (text) => hex(mapping.toRoom(Buffer.from(text.replaceAll(' ', ''), 'hex')));
  const is = (found, wanted) => t.equal(found, wanted?.replaceAll(' ', ''));
  is(hex(mapping.keepalive()), '806f0001 00000000 00000000');
  is(from('906dffff 000003c0 00000009 bede0001 1061509e f8aa'), '906f0002 000003c0 00000000 bede0001 101e0000 f8aa');
  is(hex(mapping.keepalive()), '806f0003 000003c0 00000000');
  is(from('806d0001 00000b40 00000009 f8cc'), '806f0005 00000b40 00000000 f8cc');
  is(from('a06d0000 00000780 00000009 f8bb0002'), '806f0004 00000780 00000000 f8bb');
  is(from('80c80006 00000009 00000000 00000000'), undefined);
  is(from('80600002 00000000 00000008 aa'), undefined);
  const mix = Buffer.from('806f0010000000ff00000000f8dd', 'hex');
  is(hex(mapping.toPeer(mix, mix.length)), '806d0010 000000ff 0000004d f8dd');
});
