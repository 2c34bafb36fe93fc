import { heapFloats } from '#dist/dsp/kernels/index.js';
import { noise, snr } from './signals.js';

export const arrays = Array.from({ length: 4 }, () => heapFloats(4096));
export const refill = (seed) => arrays.forEach((array, i) => array.set(noise(4096, 1, 4 * seed + i)));

/** A check that runs `use` with each of two sets of kernels on the same memory, and compares all that memory. */
export const twinCheck =
  (twins) =>
  (t, name, use, decibels = 110) => {
    const [expected, actual] = twins.map((kernels) => {
      refill(1);
      return (use(kernels) ?? arrays).map((array) => array.slice());
    });
    t.ok(Math.min(...expected.map((array, i) => snr(array, actual[i]))) > decibels, name);
  };
