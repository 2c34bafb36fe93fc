import { FRACTION_BITS } from '../constants.js';

const PHASE_BITS = 10;

/**
 * Reads one or two interleaved channels of `signal` at `count` positions. The first is `fraction`, and each next one
 * `stride` and `strideFraction` on. `weights` has a row of `taps` for each of 1025 phases from 0 to 1. A row applies from
 * the sample after the position's whole part on. `taps` is a multiple of 4.
 */
export function interpolate(
  signal: Float32Array,
  channels: number,
  fraction: number,
  stride: number,
  strideFraction: number,
  weights: Float32Array,
  taps: number,
  target: Float32Array,
  count: number,
): void {
  for (let i = 0, whole = 1, rest = fraction; i < count; i++) {
    const row = taps * (((rest >> (FRACTION_BITS - PHASE_BITS - 1)) + 1) >> 1);
    for (let channel = 0; channel < channels; channel++) {
      let even = 0;
      let odd = 0;
      for (let tap = 0, from = whole * channels + channel; tap < taps; tap += 2, from += 2 * channels) {
        even += weights[row + tap] * signal[from];
        odd += weights[row + tap + 1] * signal[from + channels];
      }
      target[i * channels + channel] = even + odd;
    }
    rest += strideFraction;
    whole += stride + (rest >> FRACTION_BITS);
    rest &= (1 << FRACTION_BITS) - 1;
  }
}
