// Encoder only: how much of the prediction each band takes, by a Viterbi search over the bits saved and spent.
//
// Reads from `frame`: prediction. Writes: strengths, lag.
import { BIT } from '../entropy/cost.js';
import { heapFloats, kernels } from '../kernels/index.js';
import { STRENGTHS } from '../kernels/tables.js';
import { MAX_BANDS } from '../stages/bands.js';
import type { Analysis } from './analysis.js';
import { frame, MAX_SEGMENTS } from './frame.js';
import type { Mode } from './mode.js';

const UNREACHED = 1 << 28;

const crosses = heapFloats(MAX_SEGMENTS);
const powers = heapFloats(MAX_SEGMENTS);
/** For each band and strength, the level of the residual over that of the target. */
const residuals = heapFloats(MAX_BANDS * STRENGTHS);
const paths = new Int32Array(MAX_BANDS * STRENGTHS);

/** Sets `frame.strengths`, and drops `frame.lag` if it is not worth its bits. */
export function chooseStrengths(mode: Mode, { target, bandEnergies, noises }: Analysis): void {
  const { tables, channels, predictedBands, strengthCosts } = mode;
  const { count } = mode.bands;
  kernels.bandProducts(target, frame.prediction, mode.edges, crosses);
  kernels.bandProducts(frame.prediction, frame.prediction, mode.edges, powers);
  // A second channel has about half the bits of the first.
  const worth = (tables.predictionWorth * BIT * (channels + 1)) / 2;

  for (let band = 0, at = 0; band < predictedBands; band++) {
    const cross = crosses[band] + (channels > 1 ? crosses[count + band] : 0);
    const power = powers[band] + (channels > 1 ? powers[count + band] : 0);
    const scale = 1 / (bandEnergies[band] + tables.predictionNoise * noises[band]);
    for (let strength = 0; strength < STRENGTHS; strength++, at++) {
      const share = tables.predictionShare[strength];
      residuals[at] = Math.abs(1 + share * (share * power - 2 * cross) * scale) + 1e-3;
    }
  }
  kernels.toLevels(residuals, predictedBands * STRENGTHS);

  // A path's cost has its last step's origin in its two low bits.
  for (let band = 0, at = 0; band < predictedBands; band++) {
    for (let strength = 0; strength < STRENGTHS; strength++, at++) {
      let best = band > 0 ? UNREACHED : strengthCosts[STRENGTHS * STRENGTHS + strength] << 2;
      for (let last = 0; band > 0 && last < STRENGTHS; last++) {
        const before = paths[(band - 1) * STRENGTHS + last] & ~3;
        const lead = (before + (strengthCosts[last * STRENGTHS + strength] << 2) + last - best) | 0;
        best = (best + (lead & (lead >> 31))) | 0;
      }
      paths[at] = best + ((worth * mode.widths[band] * residuals[at]) << 2);
    }
  }

  const ends = (predictedBands - 1) * STRENGTHS;
  let strength = 0;
  for (let other = 1; other < STRENGTHS; other++) if (paths[ends + other] < paths[ends + strength]) strength = other;
  if (paths[ends + strength] >> 2 > -tables.predictionPrice[mode.resolution] * BIT) frame.lag = 0;
  for (let band = predictedBands - 1; band >= 0; band--) {
    frame.strengths[band] = strength;
    strength = paths[band * STRENGTHS + strength] & 3;
  }
}
