// Tables and scratch space that the two sets of kernels share.
import { heapFloats } from './heap.js';

const MAX_DCT_SIZE = 512;
/** The benchmarks use larger transforms than the codec. */
const MAX_FFT_SIZE = 2048;

/** The trellis search needs most: 20 bytes for each bin of a stereo frame, and a little more. */
export const work = heapFloats(6144);

/** For a pass with g groups, from index 6g: cos and sin of 2πi/4g, then of twice and three times that angle. */
export const twiddles = heapFloats(3 * MAX_FFT_SIZE);
for (let groups = 1; groups <= MAX_FFT_SIZE / 4; groups *= 2) {
  for (let turn = 1; turn <= 3; turn++) {
    for (let i = 0; i < groups; i++) {
      twiddles[(4 + 2 * turn) * groups + i] = Math.cos((Math.PI * turn * i) / (2 * groups));
      twiddles[(5 + 2 * turn) * groups + i] = Math.sin((Math.PI * turn * i) / (2 * groups));
    }
  }
}

/** For a DCT-IV of size N, from index N: N/2 cosines and N/2 sines, scaled so that the transform is orthonormal. */
export const rotations = heapFloats(2 * MAX_DCT_SIZE);
for (let size = 32; size <= MAX_DCT_SIZE; size *= 2) {
  for (let i = 0; i < size / 2; i++) {
    const angle = (Math.PI * (i + 1 / 8)) / size;
    rotations[size + i] = (2 / size) ** 0.25 * Math.cos(angle);
    rotations[1.5 * size + i] = (2 / size) ** 0.25 * Math.sin(angle);
  }
}

/** Entries in a row of the trellis search's rates. */
export const RATE_ROW = 32;
/** Integers that describe a run of bins to the trellis search: first bin, width, row of rates, low bits. */
export const RUN_FIELDS = 4;

/**
 * The trellis: for state s and input bit b, entry 2s + b is the subset of points that the branch stands for. The next
 * state is (2s + b) mod 64. Subset j holds the magnitudes j mod 4, and subset 3 holds zero as well.
 */
export const SUBSETS = Uint8Array.from({ length: 128 }, (_, r) => {
  return (((r >> 2) ^ (r >> 4)) & 1) | (((r ^ (r >> 1) ^ (r >> 6)) & 1) << 1);
});
