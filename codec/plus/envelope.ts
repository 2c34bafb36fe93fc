// The coarse gains: the frame's level, and each segment's deviation from what the whitening expects. They are
// integers that depend on no earlier packet, so the bit allocation can follow from them and still survive a loss.
//
// Reads from `frame`: independent, short, strengths, expected, and in an encoder wantedLevels.
// Writes: level, codedChannels, deviations, amplitudes.
import { distributionOf } from '../entropy/distribution.js';
import { codeIfRoom } from '../entropy/integers.js';
import type { SymbolCoder } from '../entropy/range-coder.js';
import { kernels } from '../kernels/index.js';
import { MAX_DEVIATION, OCTAVE, SIDE_KIND } from '../kernels/tables.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';
import * as allRules from './rules.js';

const { clear, toAmplitudes } = kernels;
const { envelopeRules } = allRules;

export const LEVEL_STEP = OCTAVE / 2;
export const MIN_LEVEL = -24 * OCTAVE;
const LEVEL_COUNT = 56;
export const MAX_LEVEL = MIN_LEVEL + LEVEL_STEP * (LEVEL_COUNT - 1);
/** The distribution of the frame's level: flat over the range of ordinary audio, and eight times rarer outside it. */
export const LEVELS = distributionOf(
  Array.from({ length: LEVEL_COUNT }, (_, index) => (index >= 18 && index < 46 ? 8 : 1)),
);

const { amplitudes, deviations, expected, strengths, wantedLevels } = frame;
const envelope = { strengths, expected, wantedLevels, deviations, amplitudes };

/** Encoder only: sets `frame.level` to a mean of the bands' levels, weighted towards the bass. */
export function chooseLevel(mode: Mode): void {
  let sum = 0;
  let total = 0;
  let highest = wantedLevels[0];
  for (let band = 0, weight = 1; band < mode.bands.count; band++, weight *= mode.tables.levelFocus) {
    sum += weight * wantedLevels[band];
    total += weight;
    if (wantedLevels[band] > highest) highest = wantedLevels[band];
  }
  // The loudest band must stay within reach of a deviation.
  const level = Math.max((OCTAVE * sum) / total, OCTAVE * highest - 0.75 * MAX_DEVIATION);
  const index = Math.floor((level - MIN_LEVEL) / LEVEL_STEP + 0.5) | 0;
  frame.level = MIN_LEVEL + LEVEL_STEP * Math.max(0, Math.min(LEVEL_COUNT - 1, index));
}

export function codeLevel(coder: SymbolCoder): void {
  frame.level = MIN_LEVEL + LEVEL_STEP * coder.symbol((frame.level - MIN_LEVEL) >> 3, LEVELS);
}

/** Encoder only: whether any band of the second channel is less than `MAX_DEVIATION` under the first. */
function hasSide(count: number): boolean {
  for (let band = 0; band < count; band++) {
    if (OCTAVE * (wantedLevels[count + band] - wantedLevels[band]) > -MAX_DEVIATION) return true;
  }
  return false;
}

/** Selects the first channel's predictor and distributions: 1 for a short or independent frame, otherwise 0. */
export const envelopeKind = (): number => (frame.independent || frame.short ? 1 : 0);

export function codeEnvelope(
  coder: SymbolCoder,
  { bands, channels, distributions, odds }: Mode,
  rules = envelopeRules,
): void {
  const { count } = bands;
  kernels.codeDeviations(coder, odds.deviation, rules, envelopeKind(), frame.level, count, envelope);
  frame.codedChannels = 1;
  if (channels > 1)
    frame.codedChannels += codeIfRoom(coder, coder.writes && hasSide(count) ? 1 : 0, distributions.anySide[0]);
  if (frame.codedChannels > 1)
    kernels.codeDeviations(coder, odds.deviation, rules, SIDE_KIND, frame.level, count, envelope);
  toAmplitudes(amplitudes, frame.codedChannels * count);
  if (frame.codedChannels < channels) clear(amplitudes, count, 2 * count);
}
