/**
 * Burg's method with a weight for each sample. `forward` and `backward` both start as the signal; `forward` ends as
 * its prediction error before the last reflection.
 */
export function burg(
  forward: Float32Array,
  backward: Float32Array,
  weights: Float32Array,
  length: number,
  reflections: Float32Array,
  order: number,
): void {
  for (let stage = 0; stage < order; stage++) {
    const reflection = stage > 0 ? reflections[stage - 1] : 0;
    let cross = 0;
    let power = 1e-20;
    let lagging = forward[stage];
    for (let i = 0, at = stage + 1; at < length; i++, at++) {
      const ahead = forward[at] + reflection * backward[i + 1];
      const behind = backward[i] + reflection * lagging;
      lagging = forward[at];
      forward[at] = ahead;
      backward[i] = behind;
      cross += weights[at] * ahead * behind;
      power += weights[at] * (ahead * ahead + behind * behind);
    }
    reflections[stage] = (-2 * cross) / power;
  }
}

/** Runs an all-pole filter in place over `count` samples from `start`. The last tap weighs the latest sample. */
export function extrapolate(
  signal: Float32Array,
  start: number,
  count: number,
  taps: Float32Array,
  order: number,
): void {
  for (let at = start; at < start + count; at++) {
    let sum = signal[at];
    for (let i = 0; i < order; i++) sum += taps[i] * signal[at - order + i];
    signal[at] = sum;
  }
}
