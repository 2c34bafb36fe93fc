// Encoder only: how much of the prediction each band takes, by a Viterbi search over the bits saved and spent.
import { BIT } from '../entropy/cost.js';
import { symbolCost } from '../entropy/distribution.js';
import { heapFloats, kernels } from '../kernels/index.js';
import { MAX_BANDS } from '../stages/bands.js';
import type { Analysis } from './analysis.js';
import { frame, MAX_SEGMENTS } from './frame.js';
import type { Mode } from './mode.js';
import { STRENGTHS } from './prediction.js';

const crosses = heapFloats(MAX_SEGMENTS);
const powers = heapFloats(MAX_SEGMENTS);
const costs = new Float32Array(MAX_BANDS * STRENGTHS);
const origins = new Uint8Array(MAX_BANDS * STRENGTHS);

/** Sets `frame.strengths`, and drops `frame.lag` if it is not worth its bits. */
export function chooseStrengths(mode: Mode, { target, bandEnergies, noises }: Analysis): void {
  const { tables, channels, predictedBands } = mode;
  const { count } = mode.bands;
  const odds = mode.distributions.strength;
  kernels.bandProducts(target, frame.prediction, mode.edges, crosses);
  kernels.bandProducts(frame.prediction, frame.prediction, mode.edges, powers);
  // A second channel has about half the bits of the first.
  const worth = (tables.predictionWorth * BIT * Math.LOG2E * (channels + 1)) / 4;

  for (let band = 0, at = 0; band < predictedBands; band++) {
    const cross = crosses[band] + (channels > 1 ? crosses[count + band] : 0);
    const power = powers[band] + (channels > 1 ? powers[count + band] : 0);
    const energy = bandEnergies[band] + tables.predictionNoise * noises[band];
    for (let strength = 0; strength < STRENGTHS; strength++, at++) {
      let best = band > 0 ? 1e30 : symbolCost(odds[STRENGTHS], strength);
      for (let last = 0; band > 0 && last < STRENGTHS; last++) {
        const cost = costs[(band - 1) * STRENGTHS + last] + symbolCost(odds[last], strength);
        if (cost < best) origins[at] = last;
        best = Math.min(best, cost);
      }
      const share = tables.predictionShare[strength];
      const left = Math.max(1e-3, 1 + (share * (share * power - 2 * cross)) / energy);
      costs[at] = strength > 0 ? best + worth * mode.widths[band] * Math.log(left) : best;
    }
  }

  const ends = (predictedBands - 1) * STRENGTHS;
  let strength = 0;
  for (let other = 1; other < STRENGTHS; other++) if (costs[ends + other] < costs[ends + strength]) strength = other;
  if (!(costs[ends + strength] < -tables.predictionPrice[mode.resolution] * BIT)) frame.lag = 0;
  for (let band = predictedBands - 1; band >= 0; band--) {
    frame.strengths[band] = strength;
    strength = origins[band * STRENGTHS + strength];
  }
}
