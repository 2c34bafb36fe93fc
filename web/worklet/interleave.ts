// Web Audio keeps channels apart, and the codec interleaves them.

/** An input with nothing connected has no channels, and counts as silence. */
export function interleave(planes: readonly Float32Array[], count: number, channels: number, out: Float32Array): void {
  if (planes.length === 0) return void out.fill(0);
  for (let channel = 0; channel < channels; channel++) {
    const plane = planes[channel % planes.length];
    for (let i = 0; i < count; i++) out[i * channels + channel] = plane[i];
  }
}

export function deinterleave(samples: Float32Array, count: number, planes: readonly Float32Array[]): void {
  const channels = planes.length;
  for (let channel = 0; channel < channels; channel++) {
    const plane = planes[channel];
    for (let i = 0; i < count; i++) plane[i] = samples[i * channels + channel];
  }
}
