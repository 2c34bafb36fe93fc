// Kaiser-windowed sinc filters, as tables with a row of weights for each fraction of a sample.
import { dropOldest } from '../common/drop-oldest.js';
import { type HeapFloats, heapFloats } from './kernels/index.js';
import { DRIFT_TAPS } from './kernels/constants.js';

/** Live filters have so many rows that the nearest will do. */
const LIVE_ROWS = 1024;
/** For a stop band of 75 dB. */
const LIVE_BETA = 7.5;

/** The length of a filter for files, in samples at the lower rate. */
const FILE_TAPS = 88;
/** For a stop band of over 100 dB. */
const FILE_BETA = 10.2;
/** A file's filter has a row for every phase that occurs, if that takes no more weights than this. */
const MAX_EXACT_WEIGHTS = 65536;
/** Otherwise it has so many rows to a sample at the lower rate, and the two nearest are blended. */
const BLENDED_ROWS = 512;

/** So many filters are kept for streams to come. Beyond that, the oldest is dropped. */
const MAX_KEPT = 32;

export interface SincKernel {
  /** Input samples used on each side of an output sample. Even. */
  readonly reach: number;
  readonly rows: number;
  /** `rows + 1` rows of `2 * reach` weights, for fractions from 0 to 1. */
  readonly weights: Float32Array;
}

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-9; k++) {
    term *= (x * x) / (4 * k * k);
    sum += term;
  }
  return sum;
}

/** `cutoff` is a share of the input's band, and `beta` the Kaiser window's parameter. */
function design(reach: number, rows: number, cutoff: number, beta: number): SincKernel {
  const taps = 2 * reach;
  const weights = new Float32Array((rows + 1) * taps);
  for (let phase = 0; phase <= rows / 2; phase++) {
    const row = weights.subarray(phase * taps, (phase + 1) * taps);
    let sum = 0;
    for (let tap = 0; tap < taps; tap++) {
      const distance = tap - (reach - 1) - phase / rows;
      const angle = Math.PI * cutoff * distance;
      const taper = besselI0(beta * Math.sqrt(1 - (distance / reach) ** 2));
      row[tap] = taper * (angle === 0 ? 1 : Math.sin(angle) / angle);
      sum += row[tap];
    }
    for (let tap = 0; tap < taps; tap++) row[tap] /= sum;
    // The second half of the table is the first, mirrored.
    weights.set(row.toReversed(), (rows - phase) * taps);
  }
  return { reach, rows, weights };
}

const kept = new Map<string, SincKernel>();

function designOnce(...parameters: Parameters<typeof design>): SincKernel {
  const key = parameters.join();
  const kernel = kept.get(key) ?? design(...parameters);
  kept.set(key, kernel);
  dropOldest(kept, MAX_KEPT);
  return kernel;
}

let drift: (SincKernel & { readonly weights: HeapFloats }) | undefined;

/**
 * The filter for equal rates, which any live stream may need, so it is on the heap. Nothing can alias, and the full band
 * makes its first row a plain copy, so filtering and copying can alternate unheard.
 */
export function driftKernel(): NonNullable<typeof drift> {
  if (drift) return drift;
  const kernel = design(DRIFT_TAPS / 2, LIVE_ROWS, 1, LIVE_BETA);
  const weights = heapFloats(kernel.weights.length);
  weights.set(kernel.weights);
  return (drift = { ...kernel, weights });
}

/** A short filter, for little delay, that reads `step` input samples for each output sample. */
export function liveKernel(step: number): SincKernel {
  const widening = Math.max(1, step);
  return designOnce(2 * Math.ceil(12 * widening), LIVE_ROWS, 0.94 / widening, LIVE_BETA);
}

/** A long filter, for quality, that reads `step` input samples for `phases` output samples. */
export function fileKernel(step: number, phases: number): SincKernel {
  const widening = Math.max(1, step / phases);
  const reach = 4 * Math.ceil((FILE_TAPS * widening) / 8);
  const rows = 2 * reach * phases <= MAX_EXACT_WEIGHTS ? phases : Math.min(phases, Math.ceil(BLENDED_ROWS / widening));
  // Going down, the stop band starts at the new band's edge, so that nothing folds back.
  return designOnce(reach, rows, (step > phases ? 0.926 : 0.94) / widening, FILE_BETA);
}
