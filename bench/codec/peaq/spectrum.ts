import { heapFloats, kernels } from '../../../codec/kernels/index.js';

const data = heapFloats(4096);

export const table = (length: number, value: (index: number) => number): Float64Array =>
  Float64Array.from({ length }, (_, i) => value(i));

/** A Hann window of unit power. */
export const hann = (size: number): Float64Array =>
  table(size, (i) => Math.sqrt(2 / 3) * (1 - Math.cos((2 * Math.PI * i) / (size - 1))));

/** The squared magnitudes of the windowed stretch from `start`, up to half the rate. */
export function powerSpectrum(samples: Float32Array, start: number, window: Float64Array, power: Float64Array): void {
  const size = window.length;
  const available = Math.min(size, samples.length - start);
  for (let i = 0; i < available; i++) data[i] = samples[start + i] * window[i];
  kernels.fft(data.fill(0, available, 2 * size), size);
  for (let k = 0; k <= size / 2; k++) power[k] = data[k] * data[k] + data[size + k] * data[size + k];
}

/** The products of the first half of `values` with each later stretch of the same length. */
export function correlateHalves(values: Float64Array, products: Float32Array): void {
  const size = values.length;
  data.set(values);
  data.fill(0, size, 2 * size).set(values.subarray(0, size / 2), size);
  kernels.fft(data, size);
  for (let k = 0; k <= size / 2; k++) {
    const mirror = (size - k) % size;
    const [wholeRe, wholeIm] = [data[k] + data[mirror], data[size + k] - data[size + mirror]];
    const [halfRe, halfIm] = [data[size + k] + data[size + mirror], data[mirror] - data[k]];
    data[k] = data[mirror] = wholeRe * halfRe + wholeIm * halfIm;
    data[size + k] = wholeRe * halfIm - wholeIm * halfRe;
    data[size + mirror] = -data[size + k];
  }
  kernels.fft(data, size);
  for (let lag = 0; lag < size / 2; lag++) products[lag] = data[lag] / (4 * size);
}
