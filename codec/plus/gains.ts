// The fine gains. A segment's energy is told twice, by its coarse gain and by its own coefficients. The two are
// weighed, the packet's last bits refine the result, and the shape is scaled to it, with noise for what is missing.
import type { SymbolCoder } from '../entropy/range-coder.js';
import { type HeapFloats, heapFloats, heapIntegers, kernels } from '../kernels/index.js';
import { MAX_BINS } from '../kernels/tables.js';
import { frame, MAX_SEGMENTS } from './frame.js';
import type { Mode } from './mode.js';
import { gainRules } from './resident.js';

const MAX_REFINEMENTS = 3;

const { amplitudes, classes, lostShares, prediction, quantised, shares, steps, strengths } = frame;
/** Each segment's energy, whitened and rotated. */
const energies = heapFloats(MAX_SEGMENTS);
const shapes = heapFloats(MAX_BINS);
const shapeEnergies = heapFloats(MAX_SEGMENTS);
const indexEnergies = heapFloats(MAX_SEGMENTS);
/** For each segment, the relative error that its energy is likely to have. */
const doubts = heapFloats(MAX_SEGMENTS);
const claims = heapIntegers(MAX_SEGMENTS);
const winners = heapIntegers(MAX_REFINEMENTS * MAX_SEGMENTS);
const gains = heapFloats(MAX_SEGMENTS);
const noises = heapFloats(MAX_SEGMENTS);
const clues = { ...gainRules, amplitudes, steps, indexEnergies, shapeEnergies, lostShares };

/** Adds the prediction and the coefficients, and estimates `energies`. */
export function estimateEnergies({ edges, widths }: Mode): void {
  if (frame.lag > 0) kernels.mixBands(quantised, steps, prediction, shares, edges, shapes);
  else kernels.scaleBands(quantised, steps, edges, shapes);
  kernels.bandProducts(quantised, quantised, edges, indexEnergies);
  kernels.bandProducts(shapes, shapes, edges, shapeEnergies);
  kernels.weighEnergies(clues, widths.length, energies, doubts);
}

/** Spends the packet's last bits on whether an energy is higher or lower. The decoder has no `wanted`. */
export function codeRefinements(coder: SymbolCoder, mode: Mode, wanted: Float32Array | null): void {
  const { claimByClass, claimPeak, claimByStrength, claimOfSide, claimDrop, refinementDecay } = mode.tables;
  const { count } = mode.bands;
  const segments = frame.codedChannels * count;
  for (let segment = 0; segment < segments; segment++) {
    const band = segment < count ? segment : segment - count;
    claims[segment] =
      mode.claims[band] -
      claimByClass * Math.abs(Math.max(-4, classes[segment]) - claimPeak) +
      claimByStrength * strengths[band] -
      (segment < count ? 0 : claimOfSide);
  }
  const bits = Math.min(MAX_REFINEMENTS * segments, (coder.room() - 1) >> 4);
  kernels.rankClaims(claims, segments, claimDrop, bits, winners);
  for (let bit = 0; bit < bits; bit++) {
    const segment = winners[bit];
    const higher = coder.bit(wanted ? +(wanted[segment] > energies[segment]) : 0);
    const factor = 1 + doubts[segment];
    energies[segment] *= higher * factor + (1 - higher) / factor;
    doubts[segment] *= refinementDecay;
  }
}

/** Gives each shape its energy, in `spectra`. */
export function applyEnergies({ edges, widths, tables }: Mode, spectra: HeapFloats): void {
  const { maxBoost } = tables;
  for (let segment = 0; segment < widths.length; segment++) {
    const boost = energies[segment] / (shapeEnergies[segment] + 1e-36);
    gains[segment] = Math.sqrt(boost < maxBoost ? boost : maxBoost);
    noises[segment] = energies[segment] - maxBoost * shapeEnergies[segment];
  }
  kernels.scaleBands(shapes, gains, edges, spectra);
  kernels.fillZeros(quantised, edges, noises, frame.seed, spectra);
}
