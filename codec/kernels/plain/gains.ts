// The fine gains of `plus`: estimating, refining and applying each segment's energy.
import type { SymbolCoder } from '../../entropy/range-coder.js';

/** Far above what full scale gives. It keeps a corrupt packet's samples finite. */
const MAX_ENERGY = 1e7;

/** The inputs of `weighEnergies`, each with a value for every segment. */
export interface EnergyInputs {
  readonly widths: Float32Array;
  /** The coarse gain, the quantiser's step, and the energies of the quantiser's values and of the whole shape. */
  readonly amplitudes: Float32Array;
  readonly steps: Float32Array;
  readonly indexEnergies: Float32Array;
  readonly shapeEnergies: Float32Array;
  /** How much of the quantiser's error is lost energy, and how uncertain the coarse gain is. */
  readonly lostShares: Float32Array;
  readonly cellDoubts: Float32Array;
  /** The tables' `distortion`, `errorDoubt`, `missingDoubt`, `refinement`, `refinementDecay` and `maxBoost`. */
  readonly weights: Float32Array;
}

/**
 * Weighs what a segment's coarse gain and its own coefficients say of its energy. `doubts` gets the relative step for
 * refining it. It may write three values more.
 */
export function weighEnergies(inputs: EnergyInputs, count: number, energies: Float32Array, doubts: Float32Array): void {
  const { weights } = inputs;
  for (let segment = 0; segment < count; segment++) {
    const width = inputs.widths[segment];
    const variance = inputs.amplitudes[segment] ** 2;
    const stepPower = inputs.steps[segment] ** 2;
    const coded = stepPower * inputs.indexEnergies[segment];
    const shape = inputs.shapeEnergies[segment];
    const cellDoubt = inputs.cellDoubts[segment];
    // Where the step is fine the error is the quantiser's; where it is coarse, the error is the whole residual.
    const coarseness = (weights[0] * stepPower) / (variance + weights[0] * stepPower + 1e-60);
    const error = variance * coarseness;
    const lost = width * error * (coarseness + inputs.lostShares[segment] * (1 - coarseness));
    const own = coded + lost;
    const ownDoubt = (error * (4 * coded + weights[1] * width * error)) / (own * own + 1e-90);
    const missing = lost + ((Math.min(4 * own, width * variance) - own) * ownDoubt) / (ownDoubt + cellDoubt);
    const energy = Math.max(0.5 * shape, shape + missing);
    const doubt = (4 * shape * error + weights[2] * missing * missing) / (energy * energy + 1e-90);
    energies[segment] = Math.min(MAX_ENERGY, energy);
    doubts[segment] = weights[3] * Math.sqrt((doubt * cellDoubt) / (doubt + cellDoubt));
  }
}

/** The tables by which segments claim the refining bits. */
export interface ClaimRules {
  /** For each segment, its claim by frequency and channel. */
  readonly claims: Int32Array;
  /** The tables' `claimPeak`, `claimByClass`, `claimByStrength` and `claimDrop`. */
  readonly weights: Int32Array;
  /** As in `EnergyInputs`. */
  readonly gainWeights: Float32Array;
}

/** What `refineEnergies` reads, and the two arrays that it changes. */
export interface Refinement {
  readonly classes: Int32Array;
  /** For each band. */
  readonly strengths: Int32Array;
  /** Only an encoder reads these. */
  readonly wantedEnergies: Float32Array;
  readonly energies: Float32Array;
  readonly doubts: Float32Array;
}

const standing = new Int32Array(64);

/**
 * Codes `bits` bits, each of which says whether one of up to 64 segments has more energy or less. The segment with the
 * highest claim gets the bit, or the first of equal ones, and then its claim falls.
 */
export function refineEnergies(
  coder: SymbolCoder,
  { claims, weights, gainWeights }: ClaimRules,
  bits: number,
  bandCount: number,
  count: number,
  { classes, strengths, wantedEnergies, energies, doubts }: Refinement,
): void {
  for (let segment = 0; segment < count; segment++) {
    const distance = Math.abs(Math.max(-4, classes[segment]) - weights[0]);
    standing[segment] = claims[segment] - weights[1] * distance + weights[2] * strengths[segment % bandCount];
  }
  for (let bit = 0; bit < bits; bit++) {
    let best = 0;
    for (let other = 1; other < count; other++) if (standing[other] > standing[best]) best = other;
    standing[best] -= weights[3];
    if (coder.bit(wantedEnergies[best] > energies[best] ? 1 : 0) === 1) energies[best] *= 1 + doubts[best];
    else energies[best] /= 1 + doubts[best];
    doubts[best] *= gainWeights[4];
  }
}

/**
 * Splits `count` energies into the gains of their shapes, up to `maxBoost`, and the energies that noise must supply,
 * which are negative where none is needed. `weights` is as in `EnergyInputs`. It may write three values more.
 */
export function splitEnergies(
  energies: Float32Array,
  shapeEnergies: Float32Array,
  weights: Float32Array,
  count: number,
  gains: Float32Array,
  noises: Float32Array,
): void {
  for (let i = 0; i < count; i++) {
    gains[i] = Math.sqrt(Math.min(weights[5], energies[i] / (shapeEnergies[i] + 1e-36)));
    noises[i] = energies[i] - weights[5] * shapeEnergies[i];
  }
}
