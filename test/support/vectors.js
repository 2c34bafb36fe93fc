// The committed test vectors. Each has packets, and every STRIDE-th sample that they decode to.
import { readdirSync, readFileSync } from 'node:fs';

export const STRIDE = 7;
/** Decoders differ by their rounding alone. */
export const TOLERANCE = 3 / 32768;
export const VECTOR_FOLDER = new URL('../vectors/', import.meta.url);

export function readVectors() {
  return readdirSync(VECTOR_FOLDER)
    .filter((file) => file.endsWith('.jsonl'))
    .flatMap((file) => readFileSync(new URL(file, VECTOR_FOLDER), 'utf8').trim().split('\n').map(JSON.parse))
    .map(({ version, format, packets, samples }) => {
      const bytes = Buffer.from(samples, 'base64');
      return {
        name: `version ${version} ${Object.values(format).join(' ')}`,
        version,
        format,
        packets: packets.map((packet) => Uint8Array.from(Buffer.from(packet, 'base64'))),
        samples: Float32Array.from({ length: bytes.length / 2 }, (_, i) => bytes.readInt16LE(2 * i) / 32768),
      };
    });
}

/** The largest difference between a vector's samples and all those that a decoder gave. NaN if any is missing. */
export const errorOf = (vector, decoded) =>
  vector.samples.reduce((worst, sample, i) => Math.max(worst, Math.abs(sample - decoded[STRIDE * i])), 0);
