// Transient detection (section 3.2.4).
import { type HeapFloats, heapFloats, kernels } from '../kernels/index.js';

const { addTreble } = kernels;

const trebles = heapFloats(2);

/**
 * Whether the treble in the second half of the blocks is `ratio` times as strong as in the first. Only then do short
 * blocks keep noise out of a quiet stretch before an attack. The ratio is an integer, since a fraction would be allocated.
 */
export function isTransient(blocks: readonly HeapFloats[], channels: number, size: number, ratio: number): boolean {
  trebles[0] = 1e-9;
  trebles[1] = 0;
  for (let channel = 0; channel < channels; channel++) addTreble(blocks[channel], size, trebles);
  return trebles[1] > ratio * trebles[0];
}
