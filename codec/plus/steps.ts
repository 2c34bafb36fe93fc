// The quantisers' steps, and with them the allocation of bits. Their shape over frequency follows from the coarse
// gains, and the packet gives one number, the fineness, that scales them all.
import { BIT } from '../entropy/cost.js';
import { codeIfRoom, codeSigned } from '../entropy/integers.js';
import type { SymbolCoder } from '../entropy/range-coder.js';
import { MAX_BANDS } from '../stages/bands.js';
import { LOWEST_RATIO, MAX_CLASS } from './coefficient-model.js';
import { frame, OCTAVE } from './frame.js';
import type { Mode } from './mode.js';
import { isNearOneSide } from './rotation.js';

export const MIN_FINENESS = -512;
export const MAX_FINENESS = 511;
/** About what the fineness itself and the refining bits take. */
const RESERVE = 10 * BIT;
const MIN_RATIO = -4 * OCTAVE;
const MAX_RATIO = LOWEST_RATIO + 4 * MAX_CLASS + 3;
const NO_RATIO = -4096;

/** The step of a segment with a gain of 1, for each ratio from the lowest. */
const STEPS = Float32Array.from({ length: MAX_RATIO - MIN_RATIO + 1 }, (_, i) => 2 ** (-(MIN_RATIO + i) / OCTAVE));
const mask = new Int32Array(MAX_BANDS);

/** Sets `frame.ratios`. A step follows a fixed tilt, and in part the mask that the deviations cast. */
export function shapeSteps(mode: Mode): void {
  const { tables, distances } = mode;
  const { count } = mode.bands;
  const { deviations, strengths, ratios } = frame;
  for (let band = 0; band < count; band++) {
    const own = deviations[band] + tables.predictionDrop[strengths[band]];
    mask[band] = band > 0 ? Math.max(own, mask[band - 1] - ((tables.rise * distances[band]) >> 4)) : own;
  }
  for (let band = count - 2; band >= 0; band--) {
    mask[band] = Math.max(mask[band], mask[band + 1] - ((tables.fall * distances[band + 1]) >> 4));
  }
  const kind = frame.independent ? 2 : frame.short ? 1 : 0;
  for (let band = 0; band < count; band++) {
    const followed = (tables.followMask[kind] * mask[band] + tables.followOwn[kind] * deviations[band]) >> 6;
    ratios[band] = deviations[band] - followed - mode.tilts[band] - tables.predictionStep[strengths[band]];
    if (mode.channels === 1) continue;
    const under = deviations[count + band] - deviations[band];
    const sideStep = tables.sideStep + ((tables.sideFollow[isNearOneSide(band) ? 1 : 0] * under) >> 6);
    ratios[count + band] = frame.codedChannels > 1 ? ratios[band] + under - sideStep : NO_RATIO;
  }
}

/** The highest fineness at which average coefficients fit in `room`. */
export function expectedFineness(mode: Mode, room: number): number {
  const { widths } = mode;
  const { meanCosts } = mode.model;
  const { ratios } = frame;
  let fineness = MIN_FINENESS;
  for (let leap = -MIN_FINENESS; leap > 0; leap >>= 1) {
    const offset = fineness + leap - LOWEST_RATIO;
    let cost = 0;
    for (let segment = 0; segment < widths.length; segment++) {
      const classIndex = (ratios[segment] + offset) >> 2;
      if (classIndex >= 0) cost += widths[segment] * meanCosts[Math.min(MAX_CLASS, classIndex)];
    }
    if (cost <= room - RESERVE) fineness += leap;
  }
  return fineness;
}

/** Sets `frame.fineness`, `frame.classes` and `frame.steps`. */
export function setFineness(mode: Mode, fineness: number): void {
  const { ratios, classes, steps, amplitudes } = frame;
  frame.fineness = fineness;
  for (let segment = 0; segment < mode.widths.length; segment++) {
    const ratio = Math.max(MIN_RATIO, Math.min(MAX_RATIO, ratios[segment] + fineness));
    classes[segment] = (ratio - LOWEST_RATIO) >> 2;
    steps[segment] = amplitudes[segment] * STEPS[ratio - MIN_RATIO];
  }
}

/** Codes whether there are any coefficients and, if so, how far `frame.fineness` is from the expected one. */
export function codeFineness(coder: SymbolCoder, mode: Mode, expected: number, anyCoefficients: boolean): void {
  const { distributions } = mode;
  if (codeIfRoom(coder, anyCoefficients ? 1 : 0, distributions.anyCoefficients[0]) === 0) {
    setFineness(mode, NO_RATIO);
    return;
  }
  const offset = codeSigned(coder, frame.fineness - expected, distributions.fineness[0]);
  setFineness(mode, Math.max(MIN_FINENESS, Math.min(MAX_FINENESS, expected + offset)));
}
