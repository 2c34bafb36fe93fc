// Samples as bytes, and back.
import { COMPRESSIONS, EXPANSIONS } from './g711.js';

/** The formats that raw PCM may have. */
export const SAMPLE_FORMATS = ['s16le', 's16be', 's24le', 's32le', 'f32le', 'mulaw', 'alaw'] as const;
export type SampleFormat = (typeof SAMPLE_FORMATS)[number];

/** Those, and what else WAV files hold. */
export type SampleCoding = SampleFormat | 'u8' | 's24be' | 's32be' | 'f32be' | 'f64le' | 'f64be';

/** Whether it is G.711, the telephone network's. */
export const isCompanded = (coding: SampleCoding): boolean => coding === 'mulaw' || coding === 'alaw';

export const bytesPerSample = (coding: SampleCoding): number => Number(/\d+/.exec(coding)?.[0] ?? 8) / 8;

/** The sample format that keeps a coding's precision, if 16 bits do not. */
export function depthOf(coding: SampleCoding): SampleFormat | undefined {
  if (coding.startsWith('f')) return 'f32le';
  return coding.startsWith('s24') ? 's24le' : coding.startsWith('s32') ? 's32le' : undefined;
}

// Float files may be louder than full scale, some by a factor of 32768. Beyond this, filters could overflow.
const LOUDEST = 65536;

function finite(value: number, loudest: number): number {
  if (Math.abs(value) <= loudest) return value;
  return Number.isFinite(value) ? Math.sign(value) * loudest : Math.sign(value) || 0;
}

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Fills `out` from the start of `bytes`. NaN becomes 0, and infinity full scale. */
export function readSamples(coding: SampleCoding, bytes: Uint8Array, out: Float32Array, loudest = LOUDEST): void {
  const view = viewOf(bytes);
  const little = coding.endsWith('le');
  const count = out.length;
  switch (coding) {
    case 's16le':
      for (let i = 0; i < count; i++) out[i] = view.getInt16(2 * i, true) / 2 ** 15;
      return;
    case 's16be':
      for (let i = 0; i < count; i++) out[i] = view.getInt16(2 * i) / 2 ** 15;
      return;
    case 's24le':
      for (let i = 0; i < count; i++)
        out[i] = ((view.getInt8(3 * i + 2) << 16) | view.getUint16(3 * i, true)) / 2 ** 23;
      return;
    case 's24be':
      for (let i = 0; i < count; i++) out[i] = ((view.getInt8(3 * i) << 16) | view.getUint16(3 * i + 1)) / 2 ** 23;
      return;
    case 's32le':
    case 's32be':
      for (let i = 0; i < count; i++) out[i] = view.getInt32(4 * i, little) / 2 ** 31;
      return;
    case 'f32le':
    case 'f32be':
      for (let i = 0; i < count; i++) out[i] = finite(view.getFloat32(4 * i, little), loudest);
      return;
    case 'f64le':
    case 'f64be':
      for (let i = 0; i < count; i++) out[i] = finite(view.getFloat64(8 * i, little), loudest);
      return;
    case 'u8':
      for (let i = 0; i < count; i++) out[i] = (bytes[i] - 128) / 128;
      return;
    case 'alaw':
    case 'mulaw': {
      const table = EXPANSIONS[coding];
      for (let i = 0; i < count; i++) out[i] = table[bytes[i]];
    }
  }
}

/** Rounds to an integer in [-scale, scale), clipping. NaN gives 0. */
function quantize(sample: number, scale: number): number {
  const value = Math.floor(sample * scale + 0.5);
  return (value >= scale ? scale - 1 : value < -scale ? -scale : value) | 0;
}

/** Writes all of `samples` at the start of `out`. Integer formats clip. */
export function writeSamples(format: SampleFormat, samples: Float32Array, out: Uint8Array): void {
  const view = viewOf(out);
  const little = format.endsWith('le');
  const count = samples.length;
  switch (format) {
    case 's16le':
    case 's16be':
      for (let i = 0; i < count; i++) view.setInt16(2 * i, quantize(samples[i], 2 ** 15), little);
      return;
    case 's24le':
      for (let i = 0; i < count; i++) {
        const value = quantize(samples[i], 2 ** 23);
        view.setUint16(3 * i, value, true);
        view.setInt8(3 * i + 2, value >> 16);
      }
      return;
    case 's32le':
      for (let i = 0; i < count; i++) view.setInt32(4 * i, quantize(samples[i], 2 ** 31), true);
      return;
    case 'f32le':
      for (let i = 0; i < count; i++) view.setFloat32(4 * i, samples[i], true);
      return;
    case 'mulaw':
    case 'alaw': {
      const compress = COMPRESSIONS[format];
      for (let i = 0; i < count; i++) out[i] = compress(samples[i]);
    }
  }
}
