// The coarse gains: the frame's level, and each segment's deviation from what the whitening expects. They are
// integers that stand in this packet alone, so everything that decides how it is parsed can follow from them.
import { BIT } from '../entropy/cost.js';
import { type Distribution, distributionOf, toSymbol } from '../entropy/distribution.js';
import { codeIfRoom, codeSigned, escapedCost } from '../entropy/integers.js';
import type { SymbolCoder } from '../entropy/range-coder.js';
import { kernels } from '../kernels/index.js';
import { frame, OCTAVE } from './frame.js';
import type { Mode } from './mode.js';

/** V8 folds a constant of this module into the code, but loads an imported one at each use. */
const STEPS_PER_OCTAVE = OCTAVE;
const LEVEL_STEP = OCTAVE / 2;
const MIN_LEVEL = -24 * OCTAVE;
const LEVEL_COUNT = 56;
/** Any level that is likely to be heard is about as likely as another. */
const LEVELS = distributionOf(Array.from({ length: LEVEL_COUNT }, (_, index) => (index >= 18 && index < 46 ? 8 : 1)));
const MAX_DEVIATION = 16 * OCTAVE;
const MIN_SIDE = -10 * OCTAVE;
/** Bounds on a coarse gain, in octaves. */
const MIN_GAIN = -32;
const MAX_GAIN = 8;

const { amplitudes, deviations, expected, strengths } = frame;

/** Encoder only: a level near those that the lower bands want, in octaves. */
export function chooseLevel(mode: Mode, wanted: Float32Array): void {
  let sum = 0;
  let total = 0;
  let highest = wanted[0];
  for (let band = 0, weight = 1; band < mode.bands.count; band++, weight *= mode.tables.levelFocus) {
    sum += weight * wanted[band];
    total += weight;
    if (wanted[band] > highest) highest = wanted[band];
  }
  // The loudest band must stay within reach of a deviation.
  const level = Math.max((OCTAVE * sum) / total, OCTAVE * highest - 0.75 * MAX_DEVIATION);
  const index = Math.floor((level - MIN_LEVEL) / LEVEL_STEP + 0.5) | 0;
  frame.level = MIN_LEVEL + LEVEL_STEP * Math.max(0, Math.min(LEVEL_COUNT - 1, index));
}

export function codeLevel(coder: SymbolCoder): void {
  frame.level = MIN_LEVEL + LEVEL_STEP * coder.symbol((frame.level - MIN_LEVEL) >> 3, LEVELS);
}

/** For a miss of half a cell or more: the nearest multiple of `cell`, or the next one towards zero if that saves enough bits. */
function chooseIndex(mode: Mode, band: number, miss: number, cell: number, distribution: Distribution): number {
  const index = Math.floor(miss / cell + 0.5) | 0;
  const nearer = index > 0 ? index - 1 : index + 1;
  const saving = escapedCost(toSymbol(index), distribution) - escapedCost(toSymbol(nearer), distribution);
  const error = (miss - nearer * cell) ** 2 - (miss - index * cell) ** 2;
  return error * Math.sqrt(mode.widths[band]) < mode.tables.levelRateWeight * saving ? nearer : index;
}

/** Each deviation is guessed from the bands below. The second channel's are relative to the first's. */
function codeDeviations(coder: SymbolCoder, mode: Mode, side: boolean, wanted: Float32Array | null): void {
  const { tables, widths } = mode;
  const { count } = mode.bands;
  const { predictionDrop } = tables;
  const { level } = frame;
  const kind = side ? 2 : frame.independent || frame.short ? 1 : 0;
  const lastWeight = tables.fromBelow[kind][0] | 0;
  const beforeWeight = tables.fromBelow[kind][1] | 0;
  const averageWeight = tables.fromBelow[kind][2] | 0;
  const cells = side ? mode.sideCells : mode.cells;
  const distributions = mode.distributions.deviation;
  const lowest = side ? MIN_SIDE : -MAX_DEVIATION;
  let last = side ? tables.sideStart | 0 : 0;
  let beforeLast = last;
  let average = last;
  let context = 6 * kind;
  for (let band = 0, segment = side ? count : 0; band < count; band++, segment++) {
    const distribution = distributions[context + (widths[band] < 8 ? 0 : widths[band] < 16 ? 2 : 4)];
    const cell = cells[band];
    const origin = side ? deviations[band] : (0 - predictionDrop[strengths[band]]) | 0;
    const guess =
      (Math.imul(lastWeight, last) + Math.imul(beforeWeight, beforeLast) + Math.imul(averageWeight, average) + 32) >> 6;
    let index = 0;
    if (wanted) {
      const value = Math.floor(STEPS_PER_OCTAVE * wanted[segment] + 0.5) - level - origin;
      const miss = Math.max(lowest, Math.min(MAX_DEVIATION, value | 0)) - guess;
      if (2 * miss >= cell || 2 * miss < -cell) index = chooseIndex(mode, band, miss, cell, distribution);
    }
    index = codeSigned(coder, index, distribution);
    // Bands that the packet has no room for fade out.
    const fade = coder.isRoomy() || coder.room() >= BIT ? 0 : STEPS_PER_OCTAVE;
    beforeLast = last;
    last = Math.max(lowest, Math.min(MAX_DEVIATION, (guess + Math.imul(index, cell) - fade) | 0));
    average = (average + ((last - average) >> 2)) | 0;
    context = 6 * kind + (index === 0 ? 0 : 1);
    deviations[segment] = origin + last;
    const gain = (level + origin + last) / STEPS_PER_OCTAVE + expected[segment];
    amplitudes[segment] = gain < MIN_GAIN ? MIN_GAIN : gain > MAX_GAIN ? MAX_GAIN : gain;
  }
}

/** Sets `frame.deviations` and `frame.amplitudes`. `wanted` has the levels in octaves, and a decoder has none. */
export function codeEnvelope(coder: SymbolCoder, mode: Mode, wanted: Float32Array | null): void {
  const { count } = mode.bands;
  codeDeviations(coder, mode, false, wanted);
  frame.codedChannels = 1;
  if (mode.channels > 1) {
    let anySide = 0;
    for (let band = 0; wanted && band < count; band++) {
      if (OCTAVE * (wanted[count + band] - wanted[band]) > -MAX_DEVIATION) anySide = 1;
    }
    frame.codedChannels += codeIfRoom(coder, anySide, mode.distributions.anySide[0]);
    if (frame.codedChannels > 1) codeDeviations(coder, mode, true, wanted);
  }
  kernels.toAmplitudes(amplitudes, frame.codedChannels * count);
  if (frame.codedChannels < mode.channels) amplitudes.fill(0, count);
}
