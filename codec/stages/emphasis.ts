// The way in from PCM and the way out. Pre-emphasis keeps the window's leakage from the bass out of the treble.

const EMPHASIS = 0.8;
/** Samples are held within 6 dB over full scale, on the way in and on the way out. */
export const MAX_SAMPLE = 2;
/** Far below any converter's range. Smaller values become zero, since denormal numbers are slow. */
const MIN_SAMPLE = 1e-10;

/** Filters one channel of a frame by 1 − 0.8 z⁻¹ into `signal`, from `start`. NaN counts as zero. */
export function preEmphasise(
  pcm: Float32Array,
  channel: number,
  memory: Float32Array,
  signal: Float32Array,
  start: number,
): void {
  const channels = memory.length;
  let last = memory[channel];
  for (let from = channel, to = start; from < pcm.length; from += channels, to++) {
    let sample = pcm[from];
    const magnitude = Math.abs(sample);
    if (magnitude > MAX_SAMPLE) sample = sample > 0 ? MAX_SAMPLE : -MAX_SAMPLE;
    else if (!(magnitude > MIN_SAMPLE)) sample = 0;
    signal[to] = sample - EMPHASIS * last;
    last = sample;
  }
  memory[channel] = last;
}

/** The inverse filter, from the last `frameSize` samples of `signal` into one channel of `pcm`. */
export function deEmphasise(
  signal: Float32Array,
  frameSize: number,
  memory: Float32Array,
  pcm: Float32Array,
  channel: number,
): void {
  const channels = memory.length;
  let last = memory[channel];
  for (let from = signal.length - frameSize, to = channel; from < signal.length; from++, to += channels) {
    last = signal[from] + EMPHASIS * last;
    pcm[to] = last > MAX_SAMPLE ? MAX_SAMPLE : last < -MAX_SAMPLE ? -MAX_SAMPLE : last;
  }
  memory[channel] = Math.abs(last) > MIN_SAMPLE ? last : 0;
}
