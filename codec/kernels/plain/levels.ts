// Between powers or amplitudes and levels, which are in octaves.

/** Replaces `count` positive powers by their levels: log2 of the amplitude. It may write three more. */
export function toLevels(values: Float32Array, count: number): void {
  for (let i = 0; i < count; i++) values[i] = Math.log2(values[i]) / 2;
}

/** Replaces `count` levels within ±100 by their amplitudes. It may write three more. */
export function toAmplitudes(values: Float32Array, count: number): void {
  for (let i = 0; i < count; i++) values[i] = 2 ** values[i];
}
