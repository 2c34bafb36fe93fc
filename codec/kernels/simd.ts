// The WebAssembly kernels, behind the signatures of their plain twins.
import { registers } from '../entropy/range-coder.js';
import type { HeapFloats } from '../../dsp/kernels/heap.js';
import { type HeapKernels, instantiateKernels, type KernelExport } from '../../dsp/kernels/instantiate.js';
import { MODULE_BYTES } from './module.generated.js';
import type * as plain from './plain/index.js';
import { COSINES, rateCosts, rotations, SINES, STEPS, twiddles, work } from './tables.js';

export type Kernels = HeapKernels<typeof plain>;
type Exports = Record<keyof Kernels, KernelExport>;

const at = (array: HeapFloats, index: number): number => (array.address + (index << 2)) | 0;

function bind(exports: Exports): Kernels {
  const { bandProducts, burg, dct4, extrapolate, fft, fold, normalise, scaleBands, searchPulses, unfold } = exports;
  const { correlate, estimateTrellis, fillZeros, findMatch, foldBack, mixBands, multiply, repeat } = exports;
  const { buildShape, deEmphasise, emphasise, searchTrellis, softenPowers, toAmplitudes, toLevels, trackPowers } =
    exports;
  const { addTreble, deinterleave, expectLevels, interleave, learnLevels, matchTail, reflectBands } = exports;
  const { addMultiple, chooseAngles, clear, copy, expectNoises, measureChannels, measureLevels, unwhiten } = exports;
  const { refineEnergies, scaleAndMeasure, shapeRatios, splitEnergies, weighEnergies } = exports;
  const { codeAngles, codeDeviations, codeStrengths, searchStrengths } = exports;
  const { fitFineness, layOutRuns, readCoefficients, writeCoefficients } = exports;
  const [WORK, TWIDDLES, ROTATIONS] = [work.address, twiddles.address, rotations.address];
  const [CODER, RATE_COSTS, STEP_TABLE] = [registers.address, rateCosts.address, STEPS.address];
  const [COSINE_TABLE, SINE_TABLE] = [COSINES.address, SINES.address];
  return {
    copy: (source, from, target, to, count) => copy(at(source, from), at(target, to), count),
    clear: (values, start, end) => clear(at(values, start), end - start),
    addMultiple: (source, from, factor, target, to, count) =>
      addMultiple(at(source, from), factor, at(target, to), count),
    fft: (data, size) => fft(data.address, size, WORK, TWIDDLES),
    dct4: (input, output, size) => dct4(input.address, output.address, size, WORK, TWIDDLES, ROTATIONS),
    fold: (signal, edge, block, size, window) => fold(at(signal, edge), block.address, size, window.address),
    unfold: (tail, block, signal, edge, size, window) =>
      unfold(tail.address, block.address, at(signal, edge), size, window.address),
    bandProducts: (a, b, edges, products) =>
      bandProducts(a.address, b.address, edges.address, edges.length - 1, products.address),
    scaleBands: (source, gains, edges, target) =>
      scaleBands(source.address, gains.address, edges.address, edges.length - 1, target.address),
    scaleAndMeasure: (source, gains, edges, target, before, after) =>
      scaleAndMeasure(
        source.address,
        gains.address,
        edges.address,
        edges.length - 1,
        target.address,
        before.address,
        after.address,
      ),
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
        RATE_COSTS,
        WORK,
      ),
    searchWeightedTrellis: (values, weights, runs, scales, runCount, rates, rateWeight, points) =>
      exports.searchWeightedTrellis(
        values.address,
        weights.address,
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
    trackPowers: (powers, squares, count, channels, rate) =>
      trackPowers(powers.address, squares.address, count, channels, rate),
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
    measureChannels: (spectra, edges, energies, crosses) =>
      measureChannels(spectra.address, edges.address, edges.length - 1, energies.address, crosses.address),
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
    learnLevels: ({ widths, means, weights }, squares, edges, memory) =>
      learnLevels(
        widths.address,
        means.address,
        weights.address,
        squares.address,
        edges.address,
        edges.length - 1,
        memory.address,
        WORK,
      ),
    unwhiten: (whitened, detail, bins, channels, first, second, squares) =>
      unwhiten(whitened.address, detail.address, bins, channels, first.address, second.address, squares.address),
    measureLevels: (energies, widths, expected, count, levels) =>
      measureLevels(energies.address, widths.address, expected.address, count, levels.address),
    expectNoises: (level, tilts, widths, expected, count, noises) =>
      expectNoises(level, tilts.address, widths.address, expected.address, count, noises.address),
    searchStrengths: ({ widths, shareTable, costs, weights }, measures, count, strengths) =>
      searchStrengths(
        widths.address,
        shareTable.address,
        costs.address,
        weights.address,
        measures.crosses.address,
        measures.predictionEnergies.address,
        measures.targetEnergies.address,
        measures.noises.address,
        count,
        strengths.address,
        WORK,
      ),
    chooseAngles: ({ counts }, { widths, weights }, { energies, crosses, noises }, count, directions, angles) =>
      chooseAngles(
        counts.address,
        widths.address,
        weights.address,
        energies.address,
        crosses.address,
        noises.address,
        count,
        directions.address,
        angles.address,
        COSINE_TABLE,
        SINE_TABLE,
        WORK,
      ),
    weighEnergies: (inputs, count, energies, doubts) =>
      weighEnergies(
        inputs.widths.address,
        inputs.amplitudes.address,
        inputs.steps.address,
        inputs.indexEnergies.address,
        inputs.shapeEnergies.address,
        inputs.lostShares.address,
        inputs.cellDoubts.address,
        inputs.weights.address,
        count,
        energies.address,
        doubts.address,
      ),
    splitEnergies: (energies, shapeEnergies, weights, count, gains, noises) =>
      splitEnergies(energies.address, shapeEnergies.address, weights.address, count, gains.address, noises.address),
    shapeRatios: ({ rises, falls, tilts, drops, weights }, kind, codedChannels, count, arrays) =>
      shapeRatios(
        rises.address,
        falls.address,
        tilts.address,
        drops.address,
        weights.address,
        kind,
        codedChannels,
        count,
        arrays.deviations.address,
        arrays.strengths.address,
        arrays.angles.address,
        arrays.ratios.address,
      ),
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
        STEP_TABLE,
      ),
    codeStrengths(coder, { counts }, shareTable, codedCount, count, { strengths, shares, lostShares }) {
      coder.lend();
      codeStrengths(
        CODER,
        +coder.writes,
        counts.address,
        shareTable.address,
        codedCount,
        count,
        strengths.address,
        shares.address,
        lostShares.address,
      );
      coder.takeBack();
    },
    codeAngles(coder, { counts }, count, angles) {
      coder.lend();
      codeAngles(CODER, +coder.writes, counts.address, count, angles.address);
      coder.takeBack();
    },
    codeDeviations(coder, { counts, distributions }, rules, kind, level, count, envelope) {
      coder.lend();
      codeDeviations(
        CODER,
        +coder.writes,
        counts.address,
        distributions[0].length - 2,
        rules.widths.address,
        rules.cells.address,
        rules.guesses.address,
        rules.drops.address,
        rules.rateWeight.address,
        kind,
        level,
        count,
        envelope.strengths.address,
        envelope.expected.address,
        envelope.wantedLevels.address,
        envelope.deviations.address,
        envelope.amplitudes.address,
        WORK,
      );
      coder.takeBack();
    },
    refineEnergies(coder, { claims, weights, gainWeights }, bits, bandCount, count, arrays) {
      coder.lend();
      refineEnergies(
        CODER,
        +coder.writes,
        claims.address,
        weights.address,
        gainWeights.address,
        bits,
        bandCount,
        count,
        arrays.classes.address,
        arrays.strengths.address,
        arrays.wantedEnergies.address,
        arrays.energies.address,
        arrays.doubts.address,
        WORK,
      );
      coder.takeBack();
    },
    writeCoefficients(coder, { counts }, runs, runCount, points, values, quantised) {
      coder.lend();
      writeCoefficients(
        CODER,
        counts.address,
        runs.address,
        runCount,
        points.address,
        values.address,
        quantised.address,
        WORK,
      );
      coder.takeBack();
    },
    readCoefficients(coder, { counts }, runs, runCount, quantised) {
      coder.lend();
      readCoefficients(CODER, counts.address, runs.address, runCount, quantised.address, WORK);
      coder.takeBack();
    },
  };
}

export const codecExports = instantiateKernels(MODULE_BYTES) as Exports | undefined;
export const simd: Kernels | undefined = codecExports && bind(codecExports);
