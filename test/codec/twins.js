import { heapFloats } from '#dist/codec/kernels/index.js';
import * as plain from '#dist/codec/kernels/plain/index.js';
import { simd } from '#dist/codec/kernels/simd.js';
import { noise, snr } from '../support/signals.js';

export const TWINS = [plain, simd];
export const arrays = Array.from({ length: 4 }, () => heapFloats(4096));
export const refill = (seed) => arrays.forEach((array, i) => array.set(noise(4096, 1, 4 * seed + i)));

/** Runs `use` with each set of kernels on the same memory, and compares all that memory afterwards. */
export function twinsAgree(t, name, use, decibels = 110) {
  const [expected, actual] = TWINS.map((kernels) => {
    refill(1);
    return (use(kernels) ?? arrays).map((array) => array.slice());
  });
  t.ok(Math.min(...expected.map((array, i) => snr(array, actual[i]))) > decibels, name);
}
