// The fine gains. A segment's energy is told twice, by its coarse gain and by its own coefficients. The two are
// weighed, the packet's last bits refine the result, and the shape is scaled to it, with noise for what is missing.
import type { SymbolCoder } from '../entropy/range-coder.js';
import { heapFloats, kernels } from '../kernels/index.js';
import { frame, MAX_BINS, MAX_SEGMENTS, OCTAVE } from './frame.js';
import type { Mode } from './mode.js';

/** Far above what full scale gives. It keeps a foreign packet's samples finite. */
const MAX_ENERGY = 1e7;
const MAX_REFINEMENTS = 3;

/** Each segment's energy, whitened and rotated. */
const energies = new Float32Array(MAX_SEGMENTS);
const shapes = heapFloats(MAX_BINS);
const shapeEnergies = heapFloats(MAX_SEGMENTS);
const indexEnergies = heapFloats(MAX_SEGMENTS);
/** For each segment, the relative error that its energy is likely to have. */
const doubts = new Float32Array(MAX_SEGMENTS);
const claims = new Int32Array(MAX_SEGMENTS);
const gains = heapFloats(MAX_SEGMENTS);
const noises = heapFloats(MAX_SEGMENTS);

/** Adds the prediction and the coefficients, and estimates `energies`. */
export function estimateEnergies(mode: Mode): void {
  const { tables, edges, widths } = mode;
  const { count } = mode.bands;
  const { quantised, steps } = frame;
  if (frame.lag > 0) kernels.mixBands(quantised, steps, frame.prediction, frame.shares, edges, shapes);
  else kernels.scaleBands(quantised, steps, edges, shapes);
  kernels.bandProducts(quantised, quantised, edges, indexEnergies);
  kernels.bandProducts(shapes, shapes, edges, shapeEnergies);

  for (let segment = 0; segment < widths.length; segment++) {
    const band = segment < count ? segment : segment - count;
    const width = widths[segment];
    const variance = frame.amplitudes[segment] ** 2;
    const stepPower = steps[segment] ** 2;
    const coded = stepPower * indexEnergies[segment];
    const shape = shapeEnergies[segment];
    // Where the step is fine the error is the quantiser's; where it is coarse, the error is the whole residual.
    const coarseness = (tables.distortion * stepPower) / (variance + tables.distortion * stepPower + 1e-60);
    const error = variance * coarseness;
    const own = coded + width * error * (coarseness + tables.lostShare[frame.strengths[band]] * (1 - coarseness));
    const ownDoubt = (error * (4 * coded + tables.errorDoubt * width * error)) / (own * own + 1e-90);
    const cellDoubt = tables.cellDoubt * (mode.cells[band] / OCTAVE) ** 2;
    const missing = own - coded + ((Math.min(4 * own, width * variance) - own) * ownDoubt) / (ownDoubt + cellDoubt);
    const energy = Math.max(0.5 * shape, shape + missing);
    const doubt = (4 * shape * error + tables.missingDoubt * missing * missing) / (energy * energy + 1e-90);
    energies[segment] = Math.min(MAX_ENERGY, energy);
    doubts[segment] = tables.refinement * Math.sqrt((doubt * cellDoubt) / (doubt + cellDoubt));
  }
}

/** Spends the packet's last bits on whether an energy is higher or lower. The decoder has no `wanted`. */
export function codeRefinements(coder: SymbolCoder, mode: Mode, wanted: Float32Array | null): void {
  const { tables } = mode;
  const { count } = mode.bands;
  const segments = frame.codedChannels * count;
  for (let segment = 0; segment < segments; segment++) {
    const band = segment < count ? segment : segment - count;
    claims[segment] =
      mode.claims[band] -
      tables.claimByClass * Math.abs(Math.max(-4, frame.classes[segment]) - tables.claimPeak) +
      tables.claimByStrength * frame.strengths[band] -
      (segment < count ? 0 : tables.claimOfSide);
  }
  // The highest claim wins, and of equal ones the lowest segment: so the segment's number fills a claim's low bits.
  for (let segment = 0; segment < segments; segment++) claims[segment] = (claims[segment] << 6) + 63 - segment;
  let left = Math.min(MAX_REFINEMENTS * segments, (coder.room() - 1) >> 4);
  for (; left > 0; left--) {
    let best = claims[0];
    for (let other = 1; other < segments; other++) {
      // A maximum without a branch, which could not be foreseen.
      const lead = (best - claims[other]) | 0;
      best = (best - (lead & (lead >> 31))) | 0;
    }
    const segment = 63 - (best & 63);
    const higher = coder.uniform(wanted ? +(wanted[segment] > energies[segment]) : 0, 2);
    const factor = 1 + doubts[segment];
    energies[segment] *= higher * factor + (1 - higher) / factor;
    doubts[segment] *= tables.refinementDecay;
    claims[segment] -= tables.claimDrop << 6;
  }
}

/** Gives each shape its energy, in `spectra`. */
export function applyEnergies(mode: Mode, spectra: Float32Array): void {
  const { edges, widths } = mode;
  const { maxBoost } = mode.tables;
  const { quantised } = frame;
  for (let segment = 0; segment < widths.length; segment++) {
    gains[segment] = Math.sqrt(Math.min(maxBoost, energies[segment] / (shapeEnergies[segment] + 1e-36)));
    noises[segment] = energies[segment] - maxBoost * shapeEnergies[segment];
  }
  kernels.scaleBands(shapes, gains, edges, spectra);
  for (let segment = 0; segment < widths.length; segment++) {
    if (noises[segment] > 0) kernels.fillZeros(quantised, edges, noises, segment, frame.seed, spectra);
  }
}
