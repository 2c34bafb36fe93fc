import fc from 'fast-check';
import t from 'tap';
import { RtpHeader, RtpPacket as ReferencePacket } from 'werift-rtp';
import { portableCodecs } from '#dist/transport/codecs/index.js';
import { JitterBuffer } from '#dist/transport/playout/jitter-buffer.js';
import { parseClientMessage } from '#dist/transport/protocol/client-messages.js';
import { Packetizer } from '#dist/transport/rtp/packetizer.js';
import { PayloadBlocks } from '#dist/transport/rtp/redundancy.js';
import { RtpPacket } from '#dist/transport/rtp/packet.js';
import { checkRedundancy, resolveStreamFormat } from '#dist/transport/codecs/stream-format.js';

const holds = (name, ...property) =>
  t.test(name, async (t) => t.doesNotThrow(() => fc.assert(fc.property(...property), { seed: 1, numRuns: 200 })));
const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const same = (a, b) => Buffer.compare(a, b) === 0;

holds(
  'RTP from another implementation parses, with CSRCs and extensions',
  fc.record({
    payloadType: fc.integer({ min: 96, max: 127 }),
    marker: fc.boolean(),
    sequenceNumber: fc.nat(65535),
    timestamp: uint32,
    ssrc: uint32,
    csrc: fc.array(uint32, { maxLength: 15 }),
    extensions: fc.array(fc.constant({ id: 3, payload: Buffer.from('abc') }), { maxLength: 2 }),
  }),
  fc.uint8Array(),
  fc.nat(9),
  (header, payload, padding) => {
    const reference = new ReferencePacket(
      new RtpHeader({ ...header, csrcLength: header.csrc.length }),
      Buffer.from(payload),
    );
    const bytes = Buffer.concat([reference.serialize(), Buffer.alloc(padding, padding)]);
    if (padding) bytes[0] |= 0x20;
    const packet = new RtpPacket();
    return (
      packet.parse(bytes) &&
      ['payloadType', 'timestamp', 'ssrc'].every((key) => packet[key] === header[key]) &&
      packet.sequence === header.sequenceNumber &&
      same(bytes.subarray(packet.payloadStart, packet.payloadEnd), payload)
    );
  },
);

const nearlyRtp = fc
  .tuple(
    fc.constantFrom(0x80, 0x80, 0xa0, 0x90, 0x81),
    fc.constantFrom(96, 121),
    fc.uint8Array({ maxLength: 90, size: 'max' }),
  )
  .map(([first, type, rest]) => Uint8Array.of(first, type, ...rest));

holds('no bytes make the parsers point outside the packet', fc.oneof(fc.uint8Array(), nearlyRtp), (bytes) => {
  const [packet, blocks] = [new RtpPacket(), new PayloadBlocks()];
  if (!packet.parse(bytes)) return true;
  if (packet.payloadStart < 12 || packet.payloadStart > packet.payloadEnd || packet.payloadEnd > bytes.length)
    return false;
  if (!blocks.parse(packet)) return true;
  return [...blocks.starts.subarray(0, blocks.count)].every(
    (start, i) =>
      start >= packet.payloadStart && blocks.lengths[i] >= 0 && start + blocks.lengths[i] <= packet.payloadEnd,
  );
});

holds(
  'redundant frames come back with their ages',
  fc.array(fc.uint8Array({ minLength: 1, maxLength: 340 }), { minLength: 1 }),
  fc.nat(3),
  (frames, redundancy) => {
    const packetizer = new Packetizer({ ssrc: 5, payloadType: 96, frameSize: 960, redundancy });
    const [packet, blocks] = [new RtpPacket(), new PayloadBlocks()];
    return frames.every((frame, index) => {
      const room = new Uint8Array(8192);
      const bytes = room.subarray(0, packetizer.write(frame, frame.length, room));
      if (!packet.parse(bytes) || !blocks.parse(packet) || blocks.count !== Math.min(index, redundancy) + 1)
        return false;
      return [...blocks.ages.subarray(0, blocks.count)].every((age, i) =>
        same(bytes.subarray(blocks.starts[i], blocks.starts[i] + blocks.lengths[i]), frames[index - age / 960]),
      );
    });
  },
);

t.test('a redundant packet has the layout of RFC 2198', async (t) => {
  const packetizer = new Packetizer({ ssrc: 5, payloadType: 96, frameSize: 128, redundancy: 1 });
  const bytes = Buffer.alloc(20);
  packetizer.write(Uint8Array.of(0xaa, 0xbb), 2, bytes);
  packetizer.write(Uint8Array.of(0xcc), 1, bytes);
  t.equal(bytes.toString('hex'), '80790001' + '00000080' + '00000005' + 'e0020002' + '60' + 'aabb' + 'cc');
});

holds(
  'any packets at any times leave a jitter buffer finite, and silent in the end',
  fc.constantFrom('celt', 'L16'),
  fc.array(fc.tuple(nearlyRtp, fc.option(fc.nat(6000)), fc.nat(8)), { maxLength: 30, size: 'max' }),
  (codec, events) => {
    const format = resolveStreamFormat({ codec, frameSize: 64 });
    const buffer = new JitterBuffer({ ...format, outputRate: 48000, decoder: portableCodecs.decoder(format) });
    const [packet, out] = [new RtpPacket(), new Float32Array(128)];
    let now = 0;
    const read = () => !buffer.read(out, 128, (now += 128 / 48)) || out.every(Number.isFinite);
    for (const [bytes, timestamp, reads] of events) {
      if (packet.parse(bytes)) buffer.push(Object.assign(packet, { timestamp: timestamp ?? packet.timestamp }), now);
      for (let i = 0; i < reads; i++) if (!read()) return false;
    }
    for (let i = 0; i < 700; i++) if (!read()) return false;
    return buffer.idle;
  },
);

const field = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.double({ min: -2, max: 5 }), fc.nat(), fc.boolean());
const fields = Object.fromEntries(
  ['id', 'gain', 'pan', 'muted', 'loss', 'jitterMs', 'bufferMs'].map((key) => [key, field]),
);
const nearlyMessage = fc.record(
  { type: fc.constantFrom('mute', 'fader', 'report', 'x'), ...fields },
  { requiredKeys: ['type'] },
);

holds(
  'any text is a well-formed control message or a BAD_MESSAGE',
  fc.oneof(fc.string(), fc.json(), nearlyMessage.map(JSON.stringify)),
  (text) => {
    let message;
    try {
      message = parseClientMessage(text);
    } catch (error) {
      return error.code === 'BAD_MESSAGE';
    }
    if (message.type === 'fader') return message.gain >= 0 && message.gain <= 4 && Math.abs(message.pan) <= 1;
    return message.type === 'mute' ? typeof message.muted === 'boolean' : message.loss >= 0 && message.loss <= 1;
  },
);

holds(
  'a valid fader message survives',
  fc.record({ id: fc.nat(), gain: fc.nat(40).map((n) => n / 10), pan: fc.constantFrom(-1, 0, 0.5) }),
  (fader) => {
    const message = parseClientMessage(JSON.stringify({ type: 'fader', extra: 1, ...fader }));
    return JSON.stringify(message) === JSON.stringify({ type: 'fader', ...fader });
  },
);

t.test('an unsupported format is refused with what is allowed', async (t) => {
  t.throws(() => resolveStreamFormat({ codec: 'mp3' }), /use celt, opus, L16, L24, PCMU, PCMA, pcm/);
  t.throws(() => resolveStreamFormat({ frameSize: 100 }), /use 64, 128, 256, 512/);
  t.throws(() => resolveStreamFormat({ bitstreamVersion: 99 }), /bitstreamVersion 99/);
  t.throws(() => resolveStreamFormat({ codec: 'opus', bitrate: 1 }), /use 6000 to 510000/);
  t.throws(() => resolveStreamFormat({ codec: 'L24', channels: 2, frameSize: 256 }), /use 64 to 233/);
  t.throws(() => checkRedundancy(resolveStreamFormat({ codec: 'L16', frameSize: 600 }), 1), /at most 1023 bytes/);
});
