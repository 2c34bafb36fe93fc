// The pyramid codebook (section 3.2.2): all vectors of N integers whose magnitudes sum to K, each with an index.
import { codeWideUniform, type SymbolCoder } from '../entropy/range-coder.js';
import { MAX_BAND_WIDTH } from '../stages/bands.js';

export const MAX_PULSES = 32767;
const MAX_SIZE = 2 ** 32 - 1;

/**
 * SIZES[N][K] is V(N, K), for as long as it fits in 32 bits. SUMS[ROWS[N] + K] is the sum of V(N − 1, 0) to
 * V(N − 1, K − 1). Both come from additions alone.
 */
const SIZES: Uint32Array[] = [new Uint32Array(MAX_PULSES + 1).fill(1, 0, 1)];
const sumRows: number[] = [];
const ROWS = new Int32Array(MAX_BAND_WIDTH + 1);
for (let width = 1; width <= MAX_BAND_WIDTH; width++) {
  const narrower = SIZES[width - 1];
  const sizes = new Uint32Array(narrower.length).fill(1, 0, 1);
  const sums = new Uint32Array(narrower.length);
  let count = 1;
  for (; count < narrower.length; count++) {
    const size = narrower[count] + sizes[count - 1] + narrower[count - 1];
    if (size > MAX_SIZE) break;
    sizes[count] = size;
    sums[count] = sums[count - 1] + narrower[count - 1];
  }
  SIZES.push(sizes.slice(0, count));
  ROWS[width] = sumRows.length;
  for (let i = 0; i < count; i++) sumRows.push(sums[i]);
}
const SUMS = Int32Array.from(sumRows.splice(0));

/** Whether the codebook has an index of 32 bits. */
export const fitsIndex = (width: number, pulseCount: number): boolean => pulseCount < SIZES[width].length;

/** V(N, K), for a codebook that fits. */
export const codebookSize = (width: number, pulseCount: number): number => SIZES[width][pulseCount];

// Vectors are ordered by their first value: the positive ones from K down to 1, the negative ones from −K up to −1,
// then zero. Within each, the rest of the vector is ordered likewise. Indices are unsigned, held in signed integers.

export function indexOfPulses(pulses: Int32Array, start: number, width: number): number {
  let index = 0;
  let count = 0;
  for (let n = 1; n <= width; n++) {
    const value = pulses[start + width - n];
    const before = SUMS[ROWS[n] + count];
    const sign = value >> 31;
    count = (count + (value ^ sign) - sign) | 0;
    // The masks stand for branches, which could not be foreseen.
    index = (index + before + (SUMS[ROWS[n] + count] & ((value - 1) >> 31))) | 0;
  }
  return index;
}

export function pulsesOfIndex(
  signedIndex: number,
  pulses: Int32Array,
  start: number,
  width: number,
  pulseCount: number,
): void {
  let index = signedIndex;
  let count = pulseCount;
  for (let n = width, at = start; n > 0; n--, at++) {
    const row = ROWS[n];
    const ofOneSign = SUMS[row + count];
    // A sum is less than half a codebook, and so under 2³¹.
    const notPositive = ~((index - ofOneSign) >> 31) | (index >> 31);
    index = (index - (ofOneSign & notPositive)) | 0;
    // The rest holds the largest number of pulses whose sum does not pass the index.
    let rest = count;
    const unsigned = index >>> 0;
    for (let leap = count >> 3; leap > 1; leap >>= 1)
      while (rest >= leap && SUMS[row + rest - leap] > unsigned) rest -= leap;
    rest -= +(SUMS[row + rest] > unsigned);
    rest -= +(SUMS[row + rest] > unsigned);
    while (SUMS[row + rest] > unsigned) rest--;
    index = (index - SUMS[row + rest]) | 0;
    pulses[at] = ((count - rest) ^ notPositive) - notPositive;
    count = rest;
  }
}

/** Writes `pulses` or, for a decoder, reads them. A codebook past 32 bits is split in halves. */
export function codePulses(
  coder: SymbolCoder,
  encoding: boolean,
  pulses: Int32Array,
  start: number,
  width: number,
  pulseCount: number,
): void {
  if (fitsIndex(width, pulseCount)) {
    const last = (SIZES[width][pulseCount] - 1) | 0;
    const index = codeWideUniform(coder, encoding ? indexOfPulses(pulses, start, width) : 0, last);
    if (!encoding) pulsesOfIndex(index, pulses, start, width, pulseCount);
    return;
  }
  const half = width >> 1;
  let inFirstHalf = 0;
  if (encoding) for (let i = start; i < start + half; i++) inFirstHalf += Math.abs(pulses[i]);
  inFirstHalf = coder.uniform(inFirstHalf, pulseCount + 1);
  codePulses(coder, encoding, pulses, start, half, inFirstHalf);
  codePulses(coder, encoding, pulses, start + half, width - half, pulseCount - inFirstHalf);
}
