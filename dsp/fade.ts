/** How long a join, a leave, a mute or a fader's move takes. */
export const FADE_MS = 5;

/** Scales `count` samples in place by a gain that moves from `gain` towards `goal`, and returns where it got to. */
export function fade(
  samples: Float32Array,
  count: number,
  channels: number,
  gain: number,
  goal: number,
  stepPerSample: number,
): number {
  if (gain === 1 && goal === 1) return 1;
  let current = gain;
  for (let i = 0; i < count; i++) {
    current += Math.max(-stepPerSample, Math.min(stepPerSample, goal - current));
    for (let c = 0; c < channels; c++) samples[i * channels + c] *= current;
  }
  return Math.abs(goal - current) < 1e-9 ? goal : current;
}

/** Writes `count` samples on a straight line from the first one down to silence. */
export function dieAway(samples: Float32Array, count: number, channels: number): void {
  for (let c = 0; c < channels; c++) {
    const step = samples[c] / count;
    for (let i = 0; i < count; i++) samples[i * channels + c] = step * (count - 1 - i);
  }
}
