import fc from 'fast-check';
import t from 'tap';
import { heapFloats, heapIntegers, usesSimd } from '#dist/codec/kernels/index.js';
import * as plain from '#dist/codec/kernels/plain/index.js';
import { simd } from '#dist/codec/kernels/simd.js';
import { symmetricWindow } from '#dist/codec/stages/window.js';
import { noise, sine, snr } from '../support/signals.js';

const arrays = Array.from({ length: 4 }, () => heapFloats(4096));
const [a, b, c, d] = arrays;
const integers = heapIntegers(1024);
const refill = (seed) => arrays.forEach((array, i) => array.set(noise(4096, 1, 4 * seed + i)));

/** Runs `use` with each set of kernels on the same memory, and compares all that memory afterwards. */
function twinsAgree(t, name, use, decibels = 110) {
  const [expected, actual] = [plain, simd].map((kernels) => {
    refill(1);
    return (use(kernels) ?? arrays).map((array) => array.slice());
  });
  t.ok(Math.min(...expected.map((array, i) => snr(array, actual[i]))) > decibels, name);
}

t.test('the SIMD kernels are the default', async (t) => t.equal(usesSimd, true));

t.test('the FFT is the discrete Fourier transform', async (t) => {
  for (const size of [16, 32, 64, 128]) {
    refill(size);
    const expected = new Float64Array(2 * size);
    for (let k = 0; k < size; k++) {
      for (let n = 0; n < size; n++) {
        const angle = (-2 * Math.PI * k * n) / size;
        expected[k] += a[n] * Math.cos(angle) - a[size + n] * Math.sin(angle);
        expected[size + k] += a[n] * Math.sin(angle) + a[size + n] * Math.cos(angle);
      }
    }
    plain.fft(a, size);
    t.ok(snr(expected, a) > 120, `size ${size}`);
  }
});

t.test('transforms', async (t) => {
  for (let size = 16; size <= 2048; size *= 2) twinsAgree(t, `fft ${size}`, (kernels) => kernels.fft(a, size));
  for (let size = 32; size <= 512; size *= 2) twinsAgree(t, `dct4 ${size}`, (kernels) => kernels.dct4(a, b, size));
  for (let size = 64; size <= 512; size *= 2) {
    for (const window of [symmetricWindow(size), d]) {
      twinsAgree(t, `fold ${size}`, (kernels) => kernels.fold(a, 301, b, size, window));
      twinsAgree(t, `unfold ${size}`, (kernels) => kernels.unfold(a, b, c, 200, size, window));
    }
  }
});

t.test('band kernels, which leave their neighbours alone', async (t) => {
  const edges = heapIntegers(8);
  edges.set([0, 1, 4, 7, 11, 16, 33, 146]);
  twinsAgree(t, 'bandProducts', (kernels) => kernels.bandProducts(a, b, edges, c));
  twinsAgree(t, 'scaleBands', (kernels) => kernels.scaleBands(a, b, edges, c));
  for (const width of [1, 3, 4, 9, 113]) {
    twinsAgree(t, `normalise ${width}`, (kernels) => kernels.normalise(a, 5, b, 7, width, 30, 7));
  }
});

t.test('linear prediction', async (t) => {
  const fit = (kernels) => {
    a.set(sine(1001, 1234).map((x, i) => x + 0.1 * a[i]));
    b.set(a);
    c.set(c.map(Math.abs));
    kernels.burg(a, b, c, 1001, d, 30);
    return [d.subarray(0, 30), a.subarray(30, 1001)];
  };
  twinsAgree(t, 'burg', fit, 80);
  twinsAgree(t, 'extrapolate', (kernels) => {
    b.set(b.map((x) => x / 30));
    kernels.extrapolate(a, 100, 50, b, 30);
  });
});

t.test('both pulse searches place every pulse, equally well', async (t) => {
  const property = fc.property(
    fc.nat(),
    fc.integer({ min: 3, max: 113 }),
    fc.integer({ min: 1, max: 72 }),
    (seed, width, count) => {
      a.set(noise(200, 1, seed));
      b.set(noise(200, 0.1, seed + 1));
      const [expected, actual] = [plain, simd].map((kernels) => {
        kernels.searchPulses(a, 5, b, width, count, integers);
        const pulses = [...integers.subarray(0, width)];
        const mixed = pulses.map((x, i) => x + b[i]);
        const match = mixed.reduce((sum, x, i) => sum + x * a[5 + i], 0) / Math.hypot(...mixed);
        return { placed: pulses.reduce((sum, x) => sum + Math.abs(x), 0), match };
      });
      return expected.placed === count && actual.placed === count && Math.abs(expected.match - actual.match) < 2e-3;
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});
