// The WebAssembly kernels, behind the signatures of their plain twins.
import { memory, webAssembly } from './heap.js';
import { MODULE_BYTES } from './module.generated.js';
import type * as plain from './plain/index.js';
import { rotations, twiddles, work } from './tables.js';

export type Kernels = typeof plain;
type Exports = Record<keyof Kernels, (...addressesAndCounts: number[]) => number>;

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

const at = (array: Float32Array, index: number): number => (array.byteOffset + (index << 2)) | 0;

function bind(exports: Exports): Kernels {
  const { bandProducts, burg, dct4, extrapolate, fft, fold, normalise, scaleBands, searchPulses, unfold } = exports;
  const { correlate, estimateTrellis, fillZeros, findMatch, foldBack, interpolate, mixBands, multiply, repeat } =
    exports;
  const { buildShape, deEmphasise, emphasise, searchTrellis, softenPowers, toAmplitudes, toLevels, trackPowers } =
    exports;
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
    searchTrellis: (values, runs, scales, runCount, rates, rateWeight, points) =>
      searchTrellis(
        values.byteOffset,
        runs.byteOffset,
        scales.byteOffset,
        runCount,
        rates.byteOffset,
        rateWeight,
        points.byteOffset,
        WORK,
      ),
    estimateTrellis: (values, runs, scales, runCount, rates) =>
      estimateTrellis(values.byteOffset, runs.byteOffset, scales.byteOffset, runCount, rates.byteOffset),
    emphasise: (signal, start, count, last) => emphasise(at(signal, start), count, last.byteOffset),
    deEmphasise: (signal, count, last) => deEmphasise(signal.byteOffset, count, last.byteOffset),
    toLevels: (values, count) => toLevels(values.byteOffset, count),
    toAmplitudes: (values, count) => toAmplitudes(values.byteOffset, count),
    buildShape: (pulses, folded, shape, start, width) =>
      buildShape(pulses.byteOffset, folded.byteOffset, at(shape, start), width),
    interpolate: (signal, position, step, weights, taps, target, count) =>
      interpolate(signal.byteOffset, position, step, weights.byteOffset, taps, target.byteOffset, count),
    foldBack: (block, signal, size, window) => foldBack(block.byteOffset, signal.byteOffset, size, window.byteOffset),
    mixBands: (a, aGains, b, bGains, edges, target) =>
      mixBands(
        a.byteOffset,
        aGains.byteOffset,
        b.byteOffset,
        bGains.byteOffset,
        edges.byteOffset,
        edges.length - 1,
        target.byteOffset,
      ),
    fillZeros: (quantised, edges, energies, band, seed, target) =>
      fillZeros(quantised.byteOffset, edges.byteOffset, energies.byteOffset, band, seed, target.byteOffset),
    multiply: (source, from, factors, target, to, count) =>
      multiply(at(source, from), factors.byteOffset, at(target, to), count),
    trackPowers: (powers, spectrum, count, keep, take) =>
      trackPowers(powers.byteOffset, spectrum.byteOffset, count, keep, take),
    softenPowers: (powers, edges, blur, floor, roots, inverses) =>
      softenPowers(
        powers.byteOffset,
        edges.byteOffset,
        edges.length - 1,
        blur,
        floor,
        roots.byteOffset,
        inverses.byteOffset,
      ),
    repeat: (signal, start, count, lag) => repeat(at(signal, start), count, lag),
    correlate: (pattern, length, signal, start, scores) =>
      correlate(pattern.byteOffset, length, at(signal, start), scores.byteOffset),
    findMatch: (pattern, first, length, signal, start, count, penaltyFrom, penalty) =>
      findMatch(at(pattern, first), length, at(signal, start), count, penaltyFrom, penalty, WORK),
    burg: (forward, backward, weights, length, reflections, order) =>
      burg(forward.byteOffset, backward.byteOffset, weights.byteOffset, length, reflections.byteOffset, order),
    extrapolate: (signal, start, count, taps, order) => extrapolate(at(signal, start), count, taps.byteOffset, order),
  };
}

const instance = instantiate();
export const simd: Kernels | undefined = instance && bind(instance);
