function dot(signal: Float32Array, from: number, weights: Float32Array, row: number, taps: number): number {
  let even = 0;
  let odd = 0;
  for (let tap = 0; tap < taps; tap += 2) {
    even += weights[row + tap] * signal[from + tap];
    odd += weights[row + tap + 1] * signal[from + tap + 1];
  }
  return even + odd;
}

/**
 * Reads one channel at `count` positions, which are counted in `phases` to a sample: the first is `phase`, and each next
 * one `step` on. `weights` has `rows + 1` rows of `taps`, a multiple of 8, for fractions from 0 to 1. A row applies from
 * the position's whole part on. With fewer rows than phases, the two nearest rows are blended.
 */
export function polyphase(
  signal: Float32Array,
  phases: number,
  phase: number,
  step: number,
  weights: Float32Array,
  rows: number,
  taps: number,
  target: Float32Array,
  count: number,
): void {
  for (let i = 0, position = phase; i < count; i++, position += step) {
    const whole = Math.floor(position / phases);
    const place = ((position - whole * phases) * rows) / phases;
    const row = Math.floor(place);
    const lower = dot(signal, whole, weights, row * taps, taps);
    target[i] =
      place === row ? lower : lower + (place - row) * (dot(signal, whole, weights, (row + 1) * taps, taps) - lower);
  }
}
