// The WebAssembly kernels, behind the signatures of their plain twins.
import { digits, registers, reversedPacket } from '../entropy/range-coder.js';
import type { HeapFloats } from '../../dsp/kernels/heap.js';
import { type HeapKernels, instantiateKernels, type KernelExport } from '../../dsp/kernels/instantiate.js';
import { MODULE_BYTES } from './module.generated.js';
import type * as plain from './plain/index.js';
import { rotations, STEPS, twiddles, work } from './tables.js';

export type Kernels = HeapKernels<typeof plain>;
type Exports = Record<Exclude<keyof Kernels, 'crossChannels'>, KernelExport>;

const at = (array: HeapFloats, index: number): number => (array.address + (index << 2)) | 0;

function bind(exports: Exports): Kernels {
  const { bandProducts, burg, dct4, extrapolate, fft, fold, normalise, scaleBands, searchPulses, unfold } = exports;
  const { correlate, estimateTrellis, fillZeros, findMatch, foldBack, mixBands, multiply, repeat } = exports;
  const { buildShape, deEmphasise, emphasise, searchTrellis, softenPowers, toAmplitudes, toLevels, trackPowers } =
    exports;
  const { addTreble, deinterleave, expectLevels, interleave, learnLevels, matchTail, reflectBands } = exports;
  const { rankClaims, weighEnergies } = exports;
  const { fitFineness, layOutRuns, readCoefficients, writeCoefficients } = exports;
  const [WORK, TWIDDLES, ROTATIONS] = [work.address, twiddles.address, rotations.address];
  return {
    fft: (data, size) => fft(data.address, size, WORK, TWIDDLES),
    dct4: (input, output, size) => dct4(input.address, output.address, size, WORK, TWIDDLES, ROTATIONS),
    fold: (signal, edge, block, size, window) => fold(at(signal, edge), block.address, size, window.address),
    unfold: (tail, block, signal, edge, size, window) =>
      unfold(tail.address, block.address, at(signal, edge), size, window.address),
    bandProducts: (a, b, edges, products) =>
      bandProducts(a.address, b.address, edges.address, edges.length - 1, products.address),
    scaleBands: (source, gains, edges, target) =>
      scaleBands(source.address, gains.address, edges.address, edges.length - 1, target.address),
    normalise: (source, from, target, to, count, top, bottom) =>
      normalise(at(source, from), at(target, to), count, top, bottom),
    searchPulses: (target, start, folded, width, pulseCount, pulses) =>
      searchPulses(at(target, start), folded.address, width, pulseCount, pulses.address, WORK),
    searchTrellis: (values, runs, scales, runCount, rates, rateWeight, points) =>
      searchTrellis(
        values.address,
        runs.address,
        scales.address,
        runCount,
        rates.address,
        rateWeight,
        points.address,
        WORK,
      ),
    estimateTrellis: (values, runs, scales, runCount, rates) =>
      estimateTrellis(values.address, runs.address, scales.address, runCount, rates.address),
    emphasise: (signal, start, count, last) => emphasise(at(signal, start), count, last.address),
    deEmphasise: (signal, count, last) => deEmphasise(signal.address, count, last.address),
    toLevels: (values, count) => toLevels(values.address, count),
    toAmplitudes: (values, count) => toAmplitudes(values.address, count),
    buildShape: (pulses, folded, shape, start, width) =>
      buildShape(pulses.address, folded.address, at(shape, start), width),
    foldBack: (block, signal, size, window) => foldBack(block.address, signal.address, size, window.address),
    mixBands: (a, aGains, b, bGains, edges, target) =>
      mixBands(a.address, aGains.address, b.address, bGains.address, edges.address, edges.length - 1, target.address),
    fillZeros: (quantised, edges, energies, seed, target) =>
      fillZeros(quantised.address, edges.address, edges.length - 1, energies.address, seed, target.address),
    multiply: (source, from, factors, target, to, count) =>
      multiply(at(source, from), factors.address, at(target, to), count),
    trackPowers: (powers, spectrum, count, keep, take) =>
      trackPowers(powers.address, spectrum.address, count, keep, take),
    softenPowers: (powers, edges, blur, floor, roots, inverses) =>
      softenPowers(powers.address, edges.address, edges.length - 1, blur, floor, roots.address, inverses.address),
    repeat: (signal, start, count, lag) => repeat(at(signal, start), count, lag),
    correlate: (pattern, length, signal, start, scores) =>
      correlate(pattern.address, length, at(signal, start), scores.address),
    findMatch: (pattern, first, length, signal, start, count, penaltyFrom, penalty) =>
      findMatch(at(pattern, first), length, at(signal, start), count, penaltyFrom, penalty, WORK),
    burg: (forward, backward, weights, length, reflections, order) =>
      burg(forward.address, backward.address, weights.address, length, reflections.address, order),
    extrapolate: (signal, start, count, taps, order) => extrapolate(at(signal, start), count, taps.address, order),
    matchTail: (tail, signal, edge, size, window) => matchTail(tail.address, at(signal, edge), size, window.address),
    addTreble: (block, size, energies) => addTreble(block.address, size, energies.address),
    deinterleave: (pairs, count, left, right, start) =>
      deinterleave(pairs.address, count, at(left, start), at(right, start)),
    interleave: (left, right, count, pairs) => interleave(left.address, right.address, count, pairs.address),
    crossChannels: (spectra, edges, products) =>
      bandProducts(
        spectra.address,
        at(spectra, edges[edges.length - 1]),
        edges.address,
        edges.length - 1,
        products.address,
      ),
    reflectBands: (spectra, edges, angles, cosines, sines) =>
      reflectBands(
        spectra.address,
        edges.address,
        edges.length - 1,
        angles.address,
        cosines.address,
        sines.address,
        WORK,
      ),
    expectLevels: ({ means, rises, falls, weights }, count, memory, expected) =>
      expectLevels(
        means.address,
        rises.address,
        falls.address,
        weights.address,
        count,
        memory.address,
        expected.address,
      ),
    learnLevels: ({ widths, means, weights }, count, first, second, memory) =>
      learnLevels(widths.address, means.address, weights.address, count, first.address, second.address, memory.address),
    weighEnergies: (clues, count, energies, doubts) =>
      weighEnergies(
        clues.widths.address,
        clues.amplitudes.address,
        clues.steps.address,
        clues.indexEnergies.address,
        clues.shapeEnergies.address,
        clues.lostShares.address,
        clues.cellDoubts.address,
        clues.weights.address,
        count,
        energies.address,
        doubts.address,
      ),
    rankClaims: (claims, count, drop, rounds, winners) =>
      rankClaims(claims.address, count, drop, rounds, winners.address),
    fitFineness: (ratios, edges, rowCosts, room) =>
      fitFineness(ratios.address, edges.address, edges.length - 1, rowCosts.address, room, WORK),
    layOutRuns: (ratios, fineness, amplitudes, edges, order, { classes, steps, runs, scales }) =>
      layOutRuns(
        ratios.address,
        fineness,
        amplitudes.address,
        edges.address,
        order.address,
        order.length,
        classes.address,
        steps.address,
        runs.address,
        scales.address,
        STEPS.address,
      ),
    writeCoefficients(coder, { counts }, runs, runCount, points, values, quantised) {
      coder.lend();
      writeCoefficients(
        registers.address,
        digits.address,
        counts.address,
        runs.address,
        runCount,
        points.address,
        values.address,
        quantised.address,
      );
      coder.takeBack();
    },
    readCoefficients(coder, { counts }, runs, runCount, quantised) {
      coder.lend();
      readCoefficients(
        registers.address,
        reversedPacket.address,
        counts.address,
        runs.address,
        runCount,
        quantised.address,
        WORK,
      );
      coder.takeBack();
    },
  };
}

const instance = instantiateKernels(MODULE_BYTES) as Exports | undefined;
export const simd: Kernels | undefined = instance && bind(instance);
