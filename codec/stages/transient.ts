// Transient detection (section 3.2.4).

/**
 * Whether the treble in the second half of the blocks is `ratio` times as strong as in the first. Only then do short
 * blocks keep noise out of a quiet stretch before an attack. The ratio is an integer, since a fraction would be allocated.
 */
export function isTransient(blocks: readonly Float32Array[], channels: number, size: number, ratio: number): boolean {
  const half = size >> 1;
  let early = 1e-9;
  let late = 0;
  for (let channel = 0; channel < channels; channel++) {
    const block = blocks[channel];
    for (let i = 0; i < half; i += 2) {
      const before = block[i + 1] - block[i];
      const after = block[half + i + 1] - block[half + i];
      early += before * before;
      late += after * after;
    }
  }
  return late > ratio * early;
}
