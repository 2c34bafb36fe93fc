// A whole frame in WebAssembly must give exactly what the stages give.
import { bitrateRange, Decoder, defaultBitrate, Encoder, usesSimd } from 'celt-stream/codec';
import t from 'tap';
import { plusProfile } from '#dist/codec/plus/profile.js';
import { PLUS_STATISTICS } from '#dist/codec/plus/statistics.js';
import { PLUS_TABLES } from '#dist/codec/plus/tables.js';
import { hasWholeFrames } from '#dist/codec/plus/whole-frames.js';
import { seededRandom } from '../support/signals.js';
import { FORMATS, framesOf, music, nameOf } from './support.js';

const stages = plusProfile(PLUS_TABLES, PLUS_STATISTICS, { inStages: true });
const formats = FORMATS.filter(({ profile }) => profile === 'plus');
const bytesOf = (array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength);

/** The index of the first packet that the two decoders take differently, or -1. */
function firstDifference(packets, format) {
  const [whole, staged] = [new Decoder(format), new Decoder(format, stages)];
  return packets.findIndex((packet) => {
    const isSame = bytesOf(whole.decode(packet)).equals(bytesOf(staged.decode(packet)));
    return !isSame || JSON.stringify(whole.bitUsage) !== JSON.stringify(staged.bitUsage);
  });
}

t.ok(usesSimd && hasWholeFrames, 'this engine runs whole frames');

t.test('both encoders write the same packets, and both decoders make the same samples of them', (t) => {
  const random = seededRandom(1);
  for (const format of formats) {
    const { min, max } = bitrateRange(format);
    const usual = defaultBitrate(format);
    const encoders = [new Encoder(format), new Encoder(format, stages)];
    const signal = music(300 * format.frameSize, format.channels, 37 * format.frameSize);
    const frames = framesOf(signal, format);
    for (const frame of frames.slice(100, 104)) frame.fill(0);
    for (const frame of frames.slice(120, 130)) frame.forEach((_, i) => (frame[i] = frame[i - (i % format.channels)]));
    const [packets, expected] = [[], []];
    frames.forEach((frame, index) => {
      const bitrate = index < 150 ? usual : index % 10 === 0 ? min : min * (max / min) ** random();
      for (const encoder of encoders) Object.assign(encoder, { bitrate, fast: index % 100 >= 80 });
      packets.push(encoders[0].encode(frame));
      expected.push(encoders[1].encode(frame));
    });
    const differing = packets.findIndex((packet, i) => !bytesOf(packet).equals(expected[i]));
    const received = packets.map((packet) => (random() < 0.05 ? null : packet));
    t.same([differing, firstDifference(received, format)], [-1, -1], nameOf(format));
  }
  t.end();
});

t.test('random bytes decode alike', (t) => {
  const random = seededRandom(2);
  for (const format of formats) {
    const packet = () => Uint8Array.from({ length: 1 + 120 * random() ** 2 }, () => 256 * random());
    t.equal(firstDifference(Array.from({ length: 300 }, packet), format), -1, nameOf(format));
  }
  t.end();
});
