// Samples as the bytes of a packet, and back, without allocating.
import { COMPRESSIONS, type CompandingLaw, EXPANSIONS } from './g711.js';

export interface Packing {
  readonly bytesPerSample: number;
  /** Writes all of `samples` at the start of `target`, clipped to full scale, and returns the number of bytes. */
  pack(samples: Float32Array, target: Uint8Array): number;
  /** Reads `count` values from `bytes` at `start` into the start of `out`. */
  unpack(bytes: Uint8Array, start: number, count: number, out: Float32Array): void;
}

/** `high` is the place of the most significant byte. */
function integers(width: 2 | 3, high: 0 | 1): Packing {
  const scale = 2 ** (8 * width - 1);
  const shift = 32 - 8 * width;
  return {
    bytesPerSample: width,
    pack(samples, target) {
      for (let i = 0, at = 0; i < samples.length; i++, at += width) {
        const word = Math.max(-scale, Math.min(scale - 1, Math.floor(samples[i] * scale + 0.5))) << shift;
        target[at + high] = word >> 24;
        target[at + 1 - high] = word >> 16;
        if (width === 3) target[at + 2] = word >> 8;
      }
      return samples.length * width;
    },
    unpack(bytes, start, count, out) {
      for (let i = 0, at = start; i < count; i++, at += width) {
        const word = (bytes[at + high] << 24) | (bytes[at + 1 - high] << 16) | (width === 3 ? bytes[at + 2] << 8 : 0);
        out[i] = word / 2 ** 31;
      }
    },
  };
}

function companded(law: CompandingLaw): Packing {
  const [compress, levels] = [COMPRESSIONS[law], EXPANSIONS[law]];
  return {
    bytesPerSample: 1,
    pack(samples, target) {
      for (let i = 0; i < samples.length; i++) target[i] = compress(samples[i]);
      return samples.length;
    },
    unpack(bytes, start, count, out) {
      for (let i = 0; i < count; i++) out[i] = levels[bytes[start + i]];
    },
  };
}

export const S16LE = integers(2, 1);
export const S16BE = integers(2, 0);
export const S24BE = integers(3, 0);
export const MULAW = companded('mulaw');
export const ALAW = companded('alaw');
