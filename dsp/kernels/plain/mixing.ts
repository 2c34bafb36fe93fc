// For blocks of interleaved samples. Each may write three values more.

/** Raises `peak[0]` to the largest magnitude. */
export function raisePeak(samples: Float32Array, count: number, peak: Float32Array): void {
  let highest = peak[0];
  for (let i = 0; i < count; i++) if (Math.abs(samples[i]) > highest) highest = Math.abs(samples[i]);
  peak[0] = highest;
}

export function addToSum(sum: Float64Array, samples: Float32Array, count: number): void {
  for (let i = 0; i < count; i++) sum[i] += samples[i];
}

/** `target` may be `samples`. */
export function takeFromSum(sum: Float64Array, samples: Float32Array, target: Float32Array, count: number): void {
  for (let i = 0; i < count; i++) target[i] = sum[i] - samples[i];
}

/**
 * Scales the samples by a gain that moves in a straight line from `gains[0]` to `gains[1]`, and stays there. A falling
 * gain gets there as much sooner as it takes to keep every sample within `gains[2]`.
 */
export function rampGain(samples: Float32Array, count: number, channels: number, gains: Float32Array): void {
  const from = gains[0];
  const lowest = Math.min(from, gains[1]);
  let slope = ((gains[1] - from) * channels) / count;
  for (let i = 0; slope < 0 && i < count; i++) {
    slope = Math.min(slope, (gains[2] / Math.abs(samples[i]) - from) / ((i >> (channels - 1)) + 1));
  }
  for (let i = 0; i < count; i++) samples[i] *= Math.max(lowest, from + slope * ((i >> (channels - 1)) + 1));
}
