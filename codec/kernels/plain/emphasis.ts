// The pre-emphasis filter and its inverse.
import { EMPHASIS } from '../tables.js';

/** Samples are held within 6 dB over full scale, on the way in and on the way out. */
const MAX_SAMPLE = 2;
/** Far below any converter's range. Smaller values become zero, since denormal numbers are slow. */
const MIN_SAMPLE = 1e-10;

/** Filters `count` samples from `start` by 1 − 0.8 z⁻¹, in place. NaN counts as zero. `last[0]` carries over. */
export function emphasise(signal: Float32Array, start: number, count: number, last: Float32Array): void {
  for (let i = start; i < start + count; i++) {
    const sample = Math.abs(signal[i]) > MIN_SAMPLE ? Math.max(-MAX_SAMPLE, Math.min(MAX_SAMPLE, signal[i])) : 0;
    signal[i] = sample - EMPHASIS * last[0];
    last[0] = sample;
  }
}

/** The inverse filter. */
export function deEmphasise(signal: Float32Array, count: number, last: Float32Array): void {
  let sample = last[0];
  for (let i = 0; i < count; i++) {
    sample = signal[i] + EMPHASIS * sample;
    signal[i] = Math.max(-MAX_SAMPLE, Math.min(MAX_SAMPLE, sample));
  }
  last[0] = Math.abs(sample) > MIN_SAMPLE ? sample : 0;
}
