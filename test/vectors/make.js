// Makes the vectors of a new bitstream version. Those of a released version never change, so it overwrites nothing.
import { writeFileSync } from 'node:fs';
import { bitrateOf, BITSTREAM_VERSIONS, Encoder, maxPacketBytes, PROFILES } from 'celt-stream/codec';
import { decodeAll, FORMATS, framesOf, music } from '../codec/support.js';
import { STRIDE, VECTOR_FOLDER } from '../support/vectors.js';

const FRAMES = 30;
const bitstreamVersion = BITSTREAM_VERSIONS.at(-1);

/** Notes, an attack, silence and then the same in both channels; in packets from the smallest to the largest. */
function vectorOf(format) {
  const { frameSize, channels } = format;
  const input = music(FRAMES * frameSize, channels, 25.3 * frameSize).map((x, i, all) => {
    const frame = i / (frameSize * channels);
    return frame < 22 ? x / 2 : frame < 25 ? 0 : all[i - (i % channels)] / 8;
  });
  const [encoder, independent] = [false, true].map(
    (flag) => new Encoder({ ...format, bitstreamVersion, independent: flag }),
  );
  const usual = encoder.packetBytes;
  const sizes = { 3: 3 * usual, 8: usual >> 1, 9: usual + 1, 18: maxPacketBytes(format), 19: 7, 20: 2, 28: 4 };
  const packets = framesOf(input, format).map((frame, i) => {
    encoder.bitrate = bitrateOf(format, Math.min(maxPacketBytes(format), sizes[i] ?? usual));
    independent.copyStateFrom(encoder);
    const packet = (i === 5 ? independent : encoder).encode(frame);
    if (i === 5) encoder.copyStateFrom(independent);
    return packet;
  });
  const kept = decodeAll(packets, { ...format, bitstreamVersion }).filter((_, i) => i % STRIDE === 0);
  const samples = Buffer.alloc(2 * kept.length);
  kept.forEach((sample, i) => samples.writeInt16LE(Math.round(32768 * sample), 2 * i));
  const toText = (bytes) => Buffer.from(bytes).toString('base64');
  return JSON.stringify({ version: bitstreamVersion, format, packets: packets.map(toText), samples: toText(samples) });
}

for (const profile of PROFILES) {
  const lines = FORMATS.filter((format) => format.profile === profile).map(vectorOf);
  writeFileSync(new URL(`v${bitstreamVersion}-${profile}.jsonl`, VECTOR_FOLDER), `${lines.join('\n')}\n`, {
    flag: 'wx',
  });
}
