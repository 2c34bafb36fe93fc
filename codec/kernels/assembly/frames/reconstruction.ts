// Twin of ../../../plus/reconstruction.ts and the stages that it runs, for a long block.
import { at } from '../../../../dsp/kernels/assembly/vectors';
import { clear, copy } from '../arrays';
import { bandProducts, fillZeros, mixBands, scaleAndMeasure, scaleBands } from '../bands';
import { reflectBands } from '../channels';
import { splitEnergies, weighEnergies } from '../gains';
import { RANGE } from '../range-coder';
import { dct4, unfold } from '../transforms';
import { expectLevels, learnLevels, softenPowers, trackPowers, unwhiten } from '../whitening';
import { codeRefinements, lag } from './fields';
import * as the from './layout';
import { currentMode } from './mode';

export function spectrumOf(channel: i32): usize {
  return channel == 0 ? the.firstSpectrum : the.secondSpectrum;
}

export function transform(source: usize, target: usize): void {
  dct4(source, target, currentMode().size, the.work, the.twiddles, the.rotations);
}

export function rotate(spectra: usize): void {
  const mode = currentMode();
  reflectBands(spectra, mode.bandEdges, mode.bandCount, the.angles, the.cosines, the.sines, the.work);
}

/** Sets the whitening up from a stream's `levels` and `powers`. */
export function expectSpectrum(levels: usize, powers: usize): void {
  const mode = currentMode();
  expectLevels(the.levelMeans, the.levelRises, the.levelFalls, the.levelWeights, mode.bandCount, levels, the.expected);
  store<f32>(at(powers, mode.bins), 0);
  softenPowers(
    powers,
    mode.bandEdges,
    mode.bandCount,
    mode.detailBlur,
    mode.detailFloor,
    the.detail,
    the.inverseDetail,
  );
}

function estimateEnergies(edges: usize, count: i32): void {
  if (lag > 0) {
    mixBands(the.quantised, the.steps, the.prediction, the.shares, edges, count, the.shapes);
    bandProducts(the.quantised, the.quantised, edges, count, the.indexEnergies);
    bandProducts(the.shapes, the.shapes, edges, count, the.shapeEnergies);
  } else {
    scaleAndMeasure(the.quantised, the.steps, edges, count, the.shapes, the.indexEnergies, the.shapeEnergies);
  }
  weighEnergies(
    the.widths,
    the.amplitudes,
    the.steps,
    the.indexEnergies,
    the.shapeEnergies,
    the.lostShares,
    the.cellDoubts,
    the.gainWeights,
    count,
    the.energies,
    the.doubts,
  );
}

/** Follows the coefficients: codes the fine gains, rebuilds the spectra, and updates `levels` and `powers`. */
export function rebuildSpectra<Direction>(levels: usize, powers: usize): void {
  const mode = currentMode();
  const edges = mode.edges;
  const count = mode.segmentCount;
  const seed = load<i32>(the.coder, RANGE);
  estimateEnergies(edges, count);
  codeRefinements<Direction>();

  // The target has been coded, so its place is free.
  const whitened = the.target;
  splitEnergies(the.energies, the.shapeEnergies, the.gainWeights, count, the.gains, the.fillings);
  scaleBands(the.shapes, the.gains, edges, count, whitened);
  fillZeros(the.quantised, edges, count, the.fillings, seed, whitened);
  if (mode.channels > 1) rotate(whitened);

  const squares = the.block;
  unwhiten(whitened, the.detail, mode.bins, mode.channels, the.firstSpectrum, the.secondSpectrum, squares);
  trackPowers(powers, squares, mode.bins, mode.channels, mode.detailRate);
  learnLevels(the.widths, the.levelMeans, the.levelWeights, squares, mode.bandEdges, mode.bandCount, levels, the.work);
}

/** Makes each channel's frame of samples. `tails` has half a block of each channel. */
export function synthesise(tails: usize, firstFrame: usize, secondFrame: usize): void {
  const mode = currentMode();
  const size = mode.size;
  for (let channel = 0; channel < mode.channels; channel++, tails = at(tails, size >> 1)) {
    clear(at(spectrumOf(channel), mode.bins), size - mode.bins);
    transform(spectrumOf(channel), the.block);
    unfold(tails, the.block, at(channel == 0 ? firstFrame : secondFrame, size >> 2), size, mode.window);
    copy(at(the.block, size >> 1), tails, size >> 1);
  }
}
