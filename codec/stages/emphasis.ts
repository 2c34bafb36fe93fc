// The way in from PCM and the way out. Pre-emphasis keeps the window's leakage from the bass out of the treble.
// `memory` holds a value for each channel.
import { heapFloats, kernels } from '../kernels/index.js';

const last = heapFloats(1);

/** Filters one channel of an interleaved frame into `signal`, which is on the heap, from `start`. */
export function preEmphasise(
  pcm: Float32Array,
  channel: number,
  memory: Float32Array,
  signal: Float32Array,
  start: number,
): void {
  const count = memory.length > 1 ? pcm.length >> 1 : pcm.length;
  if (memory.length === 1) signal.set(pcm, start);
  else for (let i = 0; i < count; i++) signal[start + i] = pcm[2 * i + channel];
  last[0] = memory[channel];
  kernels.emphasise(signal, start, count, last);
  memory[channel] = last[0];
}

/** The inverse filter, from a frame of `samples` on the heap, which it overwrites, into one channel of `pcm`. */
export function deEmphasise(samples: Float32Array, memory: Float32Array, pcm: Float32Array, channel: number): void {
  last[0] = memory[channel];
  kernels.deEmphasise(samples, samples.length, last);
  memory[channel] = last[0];
  if (memory.length === 1) pcm.set(samples);
  else for (let i = 0; i < samples.length; i++) pcm[2 * i + channel] = samples[i];
}
