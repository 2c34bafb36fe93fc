/** Positions between samples are integers, with this many bits of fraction. */
const FRACTION_BITS = 20;
const PHASE_BITS = 10;

/**
 * Reads `signal` at `count` positions, `step` apart from `position`, both in 2⁻²⁰ of a sample. `weights` has a row of
 * `taps`, a multiple of 4, for each of 1025 phases from 0 to 1. A row applies from the position's whole part on.
 */
export function interpolate(
  signal: Float32Array,
  position: number,
  step: number,
  weights: Float32Array,
  taps: number,
  target: Float32Array,
  count: number,
): void {
  for (let i = 0, exact = position; i < count; i++, exact += step) {
    const whole = exact >> FRACTION_BITS;
    const row = taps * ((((exact - (whole << FRACTION_BITS)) >> (FRACTION_BITS - PHASE_BITS - 1)) + 1) >> 1);
    let even = 0;
    let odd = 0;
    for (let tap = 0; tap < taps; tap += 2) {
      even += weights[row + tap] * signal[whole + tap];
      odd += weights[row + tap + 1] * signal[whole + tap + 1];
    }
    target[i] = even + odd;
  }
}
