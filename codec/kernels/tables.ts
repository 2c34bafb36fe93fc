// Tables and scratch space that the two sets of kernels share.
import { heapFloats, type HeapIntegers, heapIntegers } from '../../dsp/kernels/heap.js';
import { type Distribution, TOTAL } from '../entropy/distribution.js';

const MAX_DCT_SIZE = 512;
/** Of a frame's channels together. */
export const MAX_BINS = 2 * MAX_DCT_SIZE;
/** The benchmarks use larger transforms than the codec. */
const MAX_FFT_SIZE = 2048;

/** The pre-emphasis filter is 1 − EMPHASIS · z⁻¹. */
export const EMPHASIS = 0.8;

/** Scratch space for any kernel. The trellis search needs most: 20 bytes for each bin of a stereo frame, and a little more. */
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

/** Integer levels count sixteenths of an octave of amplitude. */
export const OCTAVE = 16;
/** How far a segment's level may be from the expected one. */
export const MAX_DEVIATION = 16 * OCTAVE;
/** The lowest that the second channel can be, relative to the first. */
export const MIN_SIDE = -10 * OCTAVE;
/** The kind of deviation that the second channel has. */
export const SIDE_KIND = 2;
/** How many strengths of prediction a band can choose from. */
export const STRENGTHS = 3;
/** The ratio of a segment that has no coefficients at any fineness. */
export const NO_RATIO = -4096;

/** Stereo angles, in half a turn: 0 is left, 4 the centre, 8 right, and 12 the centre in opposite phase. */
export const ANGLES = 16;
export const CENTRE = 4;
export const COSINES = heapFloats(2 * ANGLES);
export const SINES = heapFloats(2 * ANGLES);
COSINES.forEach((_, i) => (COSINES[i] = i % ANGLES === ANGLES / 2 ? 0 : Math.cos((Math.PI * i) / ANGLES)));
SINES.forEach((_, i) => (SINES[i] = COSINES[(i + 1.5 * ANGLES) % (2 * ANGLES)]));

/** A ratio is a level over its quantiser's step, in sixteenths of an octave. Four make a class, and class 0 begins here. */
export const LOWEST_RATIO = -14;
/** From this class on, an index is split into a symbol and low bits, and four rows serve all classes. */
export const FIRST_SPLIT_CLASS = 17;
const MAX_LOW_BITS = 15;
export const MIN_RATIO = -64;
export const MAX_RATIO = LOWEST_RATIO + 4 * (FIRST_SPLIT_CLASS + 4 * MAX_LOW_BITS) - 1;
export const lowBitsOf = (classIndex: number): number => Math.max(0, (classIndex - FIRST_SPLIT_CLASS + 4) >> 2);
export const rowOf = (classIndex: number): number => classIndex - 4 * Math.max(0, lowBitsOf(classIndex) - 1);
/** The step of a segment with a gain of 1, for each ratio from the least. */
export const STEPS = heapFloats(MAX_RATIO - MIN_RATIO + 1);
STEPS.forEach((_, i) => (STEPS[i] = 2 ** (-(MIN_RATIO + i) / 16)));

/** Entries in a row of the trellis search's rates. */
export const RATE_ROW = 32;
/** The WebAssembly trellis search keeps the rates here as weighted integers, with one row to spare. */
export const rateCosts = heapIntegers((FIRST_SPLIT_CLASS + 5) * RATE_ROW);

/** A probability model: the distributions of one kind of symbol, one for each context. */
export interface Odds {
  readonly distributions: readonly Distribution[];
  /** The same counts on the heap, filled up with their total. Each takes `RATE_ROW` places, unless it is the only one. */
  readonly counts: HeapIntegers;
}

export function oddsOf(distributions: readonly Distribution[]): Odds {
  const places = RATE_ROW * Math.ceil(Math.max(...distributions.map(({ length }) => length + 15)) / RATE_ROW);
  if (places > RATE_ROW && distributions.length > 1) throw new RangeError('A context may have at most 16 symbols.');
  const counts = heapIntegers(distributions.length * places).fill(TOTAL);
  distributions.forEach((distribution, context) => counts.set(distribution, context * places));
  return { distributions, counts };
}

/** The symbol of an index that stands for all larger ones too. */
export const ESCAPE = RATE_ROW / 2 - 1;
/** Integers that describe a run of bins that have coefficients: first bin, width, row of rates, low bits. */
export const RUN_FIELDS = 4;

/**
 * The trellis: for state s and input bit b, entry 2s + b is the subset of points that the branch stands for. The next
 * state is (2s + b) mod 64. Subset j holds the magnitudes j mod 4, and subset 3 holds zero as well.
 */
export const SUBSETS = Uint8Array.from({ length: 128 }, (_, r) => {
  return (((r >> 2) ^ (r >> 4)) & 1) | (((r ^ (r >> 1) ^ (r >> 6)) & 1) << 1);
});
