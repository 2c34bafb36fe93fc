// The quantisers' steps, and with them the allocation of bits. Their shape over frequency follows from the coarse
// gains, and the packet gives one number, the fineness, that scales them all.
import { BIT } from '../entropy/cost.js';
import { codeIfRoom, codeSigned } from '../entropy/integers.js';
import type { SymbolCoder } from '../entropy/range-coder.js';
import { kernels } from '../kernels/index.js';
import { MAX_BANDS } from '../stages/bands.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';
import { isNearOneSide } from './rotation.js';

export const MIN_FINENESS = -512;
export const MAX_FINENESS = 511;
/** About what the fineness itself and the refining bits take. */
const RESERVE = 10 * BIT;
const NO_RATIO = -4096;

const { amplitudes, classes, deviations, ratios, runs, scales, steps, strengths } = frame;
const quantisers = { classes, steps, runs, scales };
const mask = new Int32Array(MAX_BANDS);

/** Sets `frame.ratios`. A step follows a fixed tilt, and in part the mask that the deviations cast. */
export function shapeSteps({ tables, bands, channels, rises, falls, tilts }: Mode): void {
  const { count } = bands;
  const { predictionDrop, predictionStep, sideFollow, sideStep } = tables;
  for (let band = 0, below = NO_RATIO; band < count; band++) {
    mask[band] = below = Math.max((deviations[band] + predictionDrop[strengths[band]]) | 0, (below - rises[band]) | 0);
  }
  const kind = frame.independent ? 2 : frame.short ? 1 : 0;
  const followMask = tables.followMask[kind];
  const followOwn = tables.followOwn[kind];
  for (let band = count - 1, above = NO_RATIO; band >= 0; band--) {
    const masked = Math.max(mask[band], above);
    above = (masked - falls[band]) | 0;
    const followed = (Math.imul(followMask, masked) + Math.imul(followOwn, deviations[band])) >> 6;
    ratios[band] = deviations[band] - followed - tilts[band] - predictionStep[strengths[band]];
  }
  for (let band = 0; channels > 1 && band < count; band++) {
    const under = (deviations[count + band] - deviations[band]) | 0;
    const step = sideStep + (Math.imul(sideFollow[isNearOneSide(band) ? 1 : 0], under) >> 6);
    ratios[count + band] = frame.codedChannels > 1 ? ratios[band] + under - step : NO_RATIO;
  }
}

/** The highest fineness at which average coefficients fit in `room`. */
export const expectedFineness = ({ edges, model }: Mode, room: number): number =>
  kernels.fitFineness(ratios, edges, model.meanCosts, room - RESERVE);

/** Sets `frame.fineness`, and from it the classes, the steps and the runs. */
export function setFineness({ edges, order }: Mode, fineness: number): void {
  frame.fineness = fineness;
  frame.runCount = kernels.layOutRuns(ratios, fineness, amplitudes, edges, order, quantisers);
}

/** Codes whether there are any coefficients and, if so, how far `frame.fineness` is from the expected one. */
function codeFineness(coder: SymbolCoder, { distributions }: Mode, expected: number, anyCoefficients: boolean): number {
  if (codeIfRoom(coder, anyCoefficients ? 1 : 0, distributions.anyCoefficients[0]) === 0) return NO_RATIO;
  const offset = codeSigned(coder, frame.fineness - expected, distributions.fineness[0]);
  return Math.max(MIN_FINENESS, Math.min(MAX_FINENESS, expected + offset));
}

export function writeFineness(coder: SymbolCoder, mode: Mode, expected: number, anyCoefficients: boolean): void {
  const fineness = codeFineness(coder, mode, expected, anyCoefficients);
  if (!anyCoefficients || fineness !== frame.fineness) setFineness(mode, fineness);
}

export function readFineness(coder: SymbolCoder, mode: Mode): void {
  setFineness(mode, codeFineness(coder, mode, expectedFineness(mode, coder.room()), false));
}
