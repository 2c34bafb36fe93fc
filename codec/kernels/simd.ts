// The WebAssembly kernels, behind the signatures of their plain twins.
import { memory, webAssembly } from './heap.js';
import { MODULE_BYTES } from './module.generated.js';
import type * as plain from './plain/index.js';
import { rotations, twiddles, work } from './tables.js';

export type Kernels = typeof plain;
type Exports = Record<keyof Kernels, (...addressesAndCounts: number[]) => void>;

function instantiate(): Exports | undefined {
  try {
    return (
      webAssembly &&
      (new webAssembly.Instance(new webAssembly.Module(MODULE_BYTES), { env: { memory } }).exports as Exports)
    );
  } catch {
    // The engine has no SIMD, or a content security policy forbids WebAssembly.
    return undefined;
  }
}

const at = (array: Float32Array, index: number): number => array.byteOffset + 4 * index;

function bind(exports: Exports): Kernels {
  const { bandProducts, burg, dct4, extrapolate, fft, fold, normalise, scaleBands, searchPulses, unfold } = exports;
  const [WORK, TWIDDLES, ROTATIONS] = [work.byteOffset, twiddles.byteOffset, rotations.byteOffset];
  return {
    fft: (data, size) => fft(data.byteOffset, size, WORK, TWIDDLES),
    dct4: (input, output, size) => dct4(input.byteOffset, output.byteOffset, size, WORK, TWIDDLES, ROTATIONS),
    fold: (signal, edge, block, size, window) => fold(at(signal, edge), block.byteOffset, size, window.byteOffset),
    unfold: (tail, block, signal, edge, size, window) =>
      unfold(tail.byteOffset, block.byteOffset, at(signal, edge), size, window.byteOffset),
    bandProducts: (a, b, edges, products) =>
      bandProducts(a.byteOffset, b.byteOffset, edges.byteOffset, edges.length - 1, products.byteOffset),
    scaleBands: (source, gains, edges, target) =>
      scaleBands(source.byteOffset, gains.byteOffset, edges.byteOffset, edges.length - 1, target.byteOffset),
    normalise: (source, from, target, to, count, top, bottom) =>
      normalise(at(source, from), at(target, to), count, top, bottom),
    searchPulses: (target, start, folded, width, pulseCount, pulses) =>
      searchPulses(at(target, start), folded.byteOffset, width, pulseCount, pulses.byteOffset, WORK),
    burg: (forward, backward, weights, length, reflections, order) =>
      burg(forward.byteOffset, backward.byteOffset, weights.byteOffset, length, reflections.byteOffset, order),
    extrapolate: (signal, start, count, taps, order) => extrapolate(at(signal, start), count, taps.byteOffset, order),
  };
}

const instance = instantiate();
export const simd: Kernels | undefined = instance && bind(instance);
