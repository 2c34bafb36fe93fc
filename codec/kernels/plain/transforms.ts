// The FFT, the DCT-IV, and the MDCT's folds.
import { rotations, twiddles, work } from '../tables.js';

const otherSide = work.subarray(work.length / 2);

function radix4(source: Float32Array, target: Float32Array, size: number, stride: number): void {
  const quarter = size >> 2;
  const groups = quarter / stride;
  for (let group = 0; group < groups; group++) {
    const first = group * stride;
    const table = 6 * groups + group;
    for (let re = first, im = size + first; re < first + stride; re++, im++) {
      const sumRe = source[re] + source[re + 2 * quarter];
      const sumIm = source[im] + source[im + 2 * quarter];
      const gapRe = source[re] - source[re + 2 * quarter];
      const gapIm = source[im] - source[im + 2 * quarter];
      const oddSumRe = source[re + quarter] + source[re + 3 * quarter];
      const oddSumIm = source[im + quarter] + source[im + 3 * quarter];
      const oddGapRe = source[re + quarter] - source[re + 3 * quarter];
      const oddGapIm = source[im + quarter] - source[im + 3 * quarter];
      const out = re + 3 * first;
      target[out] = sumRe + oddSumRe;
      target[size + out] = sumIm + oddSumIm;
      for (let turn = 1; turn <= 3; turn++) {
        const x = turn === 2 ? sumRe - oddSumRe : gapRe + (2 - turn) * oddGapIm;
        const y = turn === 2 ? sumIm - oddSumIm : gapIm - (2 - turn) * oddGapRe;
        const cos = twiddles[table + (2 * turn - 2) * groups];
        const sin = twiddles[table + (2 * turn - 1) * groups];
        target[out + turn * stride] = x * cos + y * sin;
        target[size + out + turn * stride] = y * cos - x * sin;
      }
    }
  }
}

/** Stockham's self-sorting FFT, which moves the values between two arrays in each pass. */
function stockham(data: Float32Array, size: number, spare: Float32Array): void {
  let source = data;
  let stride = 1;
  for (; 4 * stride <= size; stride *= 4) {
    const target = source === data ? spare : data;
    radix4(source, target, size, stride);
    source = target;
  }
  if (stride === size) {
    for (let i = 0; i < 2 * size; i++) data[i] = source[i];
    return;
  }
  for (let part = 0; part <= size; part += size) {
    for (let i = part; i < part + stride; i++) {
      const a = source[i];
      const b = source[i + stride];
      data[i] = a + b;
      data[i + stride] = a - b;
    }
  }
}

/** Forward FFT in place of `size` real parts followed by `size` imaginary ones. Size: a power of two from 16. */
export function fft(data: Float32Array, size: number): void {
  stockham(data, size, work);
}

/** The orthonormal DCT-IV, which is its own inverse, through a complex FFT of half the size. */
export function dct4(input: Float32Array, output: Float32Array, size: number): void {
  const half = size >> 1;
  for (let i = 0; i < half; i++) {
    const re = input[2 * i];
    const im = input[size - 1 - 2 * i];
    work[i] = re * rotations[size + i] + im * rotations[size + half + i];
    work[half + i] = im * rotations[size + i] - re * rotations[size + half + i];
  }
  stockham(work, half, otherSide);
  for (let i = 0; i < half; i++) {
    output[2 * i] = work[i] * rotations[size + i] + work[half + i] * rotations[size + half + i];
    output[size - 1 - 2 * i] = work[i] * rotations[size + half + i] - work[half + i] * rotations[size + i];
  }
}

/** Windows the block that begins at `signal[edge]`, and folds what lies beyond its two edges into it. */
export function fold(
  signal: Float32Array,
  edge: number,
  block: Float32Array,
  size: number,
  window: Float32Array,
): void {
  const half = size >> 1;
  for (let i = 0; i < half; i++) {
    block[i] = window[i] * signal[edge + i] + window[half + i] * signal[edge - 1 - i];
    const beyond = 2 * i < half ? window[size + half + i] * signal[edge + size + i] : 0;
    block[size - 1 - i] = window[size + i] * signal[edge + size - 1 - i] - beyond;
  }
}

/** Undoes `fold` for `size` samples, from a quarter block before `edge`. `tail` is the last block's second half. */
export function unfold(
  tail: Float32Array,
  block: Float32Array,
  signal: Float32Array,
  edge: number,
  size: number,
  window: Float32Array,
): void {
  const half = size >> 1;
  for (let i = 0; i < half; i++) {
    const before = tail[half - 1 - i];
    signal[edge + i] = window[size + i] * block[i] - window[half + i] * before;
    if (2 * i < half) signal[edge - 1 - i] = window[i] * before + window[size + half + i] * block[i];
    else signal[edge + size - 1 - i] = window[i] * block[size - 1 - i];
  }
}

/** The transpose of `fold`: spreads a block over the two frames of `signal`, which begin half a frame before it. */
export function foldBack(block: Float32Array, signal: Float32Array, size: number, window: Float32Array): void {
  const half = size >> 1;
  for (let i = 0; i < half; i++) {
    signal[half + i] = window[i] * block[i];
    signal[half - 1 - i] = window[half + i] * block[i];
    signal[half + size - 1 - i] = window[size + i] * block[size - 1 - i];
    signal[half + size + i] = -window[size + half + i] * block[size - 1 - i];
  }
}

/** Changes `signal` on both sides of `edge` as little as it takes to fold into the `tail` of the block before. */
export function matchTail(
  tail: Float32Array,
  signal: Float32Array,
  edge: number,
  size: number,
  window: Float32Array,
): void {
  const half = size >> 1;
  for (let i = 0; i < size >> 2; i++) {
    const c = window[size + i];
    const d = window[size + half + i];
    const error = (tail[half - 1 - i] - c * signal[edge - 1 - i] + d * signal[edge + i]) / (c * c + d * d);
    signal[edge - 1 - i] += c * error;
    signal[edge + i] -= d * error;
  }
}

/** Adds the energies of the differences within pairs of values to `energies`, one for each half of the block. */
export function addTreble(block: Float32Array, size: number, energies: Float32Array): void {
  for (let part = 0, i = 0; part < 2; part++) {
    let sum = 0;
    for (const end = i + (size >> 1); i < end; i += 2) sum += (block[i + 1] - block[i]) ** 2;
    energies[part] += sum;
  }
}
