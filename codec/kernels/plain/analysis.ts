// Encoder only: measures and choices for each band of `plus`.
import { BIT } from '../../entropy/cost.js';
import { symbolCost } from '../../entropy/distribution.js';
import { ANGLES, CENTRE, COSINES, OCTAVE, type Odds, SINES, STRENGTHS } from '../tables.js';
import { turnSymbol } from './envelope.js';

/** In octaves of energy. */
const MIN_NOISE_LEVEL = -90;

/** For `count` energies, the level of a bin in octaves over the `expected` one. It may write three more. */
export function measureLevels(
  energies: Float32Array,
  widths: Float32Array,
  expected: Float32Array,
  count: number,
  levels: Float32Array,
): void {
  for (let i = 0; i < count; i++) levels[i] = Math.log2(energies[i] / widths[i] + 1e-30) / 2 - expected[i];
}

/** For `count` bands, the energy of noise at the integer level `level + tilt`, over `expected`. It may write three more. */
export function expectNoises(
  level: number,
  tilts: Int32Array,
  widths: Float32Array,
  expected: Float32Array,
  count: number,
  noises: Float32Array,
): void {
  for (let i = 0; i < count; i++) {
    noises[i] = widths[i] * 2 ** Math.max(MIN_NOISE_LEVEL, 2 * ((level + tilts[i]) / OCTAVE + expected[i]));
  }
}

/** The tables that `chooseAngles` works with. */
export interface AngleRules {
  readonly widths: Float32Array;
  /** The tables' `angleRate` and `angleRateWeight`, then for each context the least that a turn costs over none. */
  readonly weights: Float32Array;
}

/** What `chooseAngles` knows of the frame: each segment's energy, and each band's cross product and likely noise. */
export interface StereoMeasures {
  readonly energies: Float32Array;
  readonly crosses: Float32Array;
  readonly noises: Float32Array;
}

/**
 * Turns each band towards its source, where that saves more bits than the turn costs. `directions` remembers where the
 * sound came from, in twelve values for every four bands: their energies, and the two coordinates of their directions.
 */
export function chooseAngles(
  { distributions }: Odds,
  { widths, weights }: AngleRules,
  { energies, crosses, noises }: StereoMeasures,
  count: number,
  directions: Float32Array,
  angles: Int32Array,
): void {
  const keep = 1 - weights[0];
  for (let band = 0, last = CENTRE, context = 0; band < count; band++) {
    const left = energies[band];
    const right = energies[count + band];
    const at = 3 * band - 2 * (band & 3);
    // The tiny terms keep denormal numbers away.
    const total = (directions[at] = keep * directions[at] + left + right + 1e-30);
    // The direction is a point in the unit circle, at twice the angle.
    const x = (directions[at + 4] = keep * directions[at + 4] + left - right + 1e-34) / total;
    const y = (directions[at + 8] = keep * directions[at + 8] + 2 * crosses[band] + 1e-34) / total;

    const kept = x * COSINES[2 * last] + y * SINES[2 * last];
    const whole = (1.002 + Math.min(0.5, noises[band] / (left + right + 1e-30))) ** 2;
    const rest = whole - kept * Math.abs(kept);
    const worth = (widths[band] * BIT) / weights[1];
    let angle = last;
    // This bound on the saving settles most bands without an arc tangent and a logarithm.
    if (worth * Math.LOG2E * (rest / (whole - x * x - y * y) - 1) > weights[2 + context]) {
      const ideal = Math.floor((Math.atan2(y, x) * ANGLES) / (2 * Math.PI) + 0.5) & (ANGLES - 1);
      const turned = x * COSINES[2 * ideal] + y * SINES[2 * ideal];
      const odds = distributions[context];
      const price = symbolCost(odds, turnSymbol(last, ideal)) - symbolCost(odds, 0);
      if (worth * Math.log2(rest / (whole - turned * turned)) > price) angle = ideal;
    }
    context = angle === last ? 1 : 2;
    angles[band] = last = angle;
  }
}

/** The tables that `searchStrengths` works with. */
export interface StrengthRules {
  readonly widths: Float32Array;
  /** Starts with each strength's share of the prediction. */
  readonly shareTable: Float32Array;
  /** What each strength costs, four places for each context. */
  readonly costs: Int32Array;
  /** What an octave less of residual saves in a bin, in units of cost; and the tables' `predictionNoise`. */
  readonly weights: Float32Array;
}

/** For each band, in all channels together: the target's dot product with the prediction, and three energies. */
export interface PredictionMeasures {
  readonly crosses: Float32Array;
  readonly predictionEnergies: Float32Array;
  readonly targetEnergies: Float32Array;
  readonly noises: Float32Array;
}

/** The best path to each strength of each band: its cost times four, plus the strength of the band below. */
const paths = new Int32Array(4 * 32);

/** A Viterbi search for the `count` strengths whose bits, less those that they save, are fewest. Returns that cost. */
export function searchStrengths(
  { widths, shareTable, costs, weights }: StrengthRules,
  { crosses, predictionEnergies, targetEnergies, noises }: PredictionMeasures,
  count: number,
  strengths: Int32Array,
): number {
  for (let band = 0; band < count; band++) {
    const energy = targetEnergies[band] + weights[1] * noises[band];
    for (let strength = 0; strength < STRENGTHS; strength++) {
      let best = band > 0 ? Infinity : costs[4 * STRENGTHS + strength] << 2;
      for (let last = 0; band > 0 && last < STRENGTHS; last++) {
        best = Math.min(best, (paths[4 * (band - 1) + last] & ~3) + (costs[4 * last + strength] << 2) + last);
      }
      const share = shareTable[strength];
      const residual = Math.abs(1 + (share * (share * predictionEnergies[band] - 2 * crosses[band])) / energy) + 1e-3;
      paths[4 * band + strength] = best + (((weights[0] * widths[band] * Math.log2(residual)) / 2) << 2);
    }
  }
  const ends = 4 * (count - 1);
  let strength = 0;
  for (let other = 1; other < STRENGTHS; other++) if (paths[ends + other] < paths[ends + strength]) strength = other;
  const cost = paths[ends + strength] >> 2;
  for (let band = count - 1; band >= 0; band--) {
    strengths[band] = strength;
    strength = paths[4 * band + strength] & 3;
  }
  return cost;
}
