// The fields of a packet that both directions code alike. Twin of parts of ../../../plus/envelope.ts, gains.ts,
// prediction.ts and steps.ts.
import { at } from '../../../../dsp/kernels/assembly/vectors';
import { clear } from '../arrays';
import { codeDeviations, codeStrengths } from '../envelope';
import { refineEnergies } from '../gains';
import { toAmplitudes } from '../levels';
import { BIT, codeIfRoom, codeSigned, codeSymbol, codeUniform, room } from '../range-coder';
import { fitFineness, layOutRuns, shapeRatios } from '../steps';
import * as the from './layout';
import { currentMode } from './mode';

export const LONG = 0;
export const OCTAVE = 16;
export const MAX_DEVIATION = 16 * OCTAVE;
export const LEVEL_STEP = OCTAVE / 2;
export const MIN_LEVEL = -24 * OCTAVE;
export const MIN_FINENESS = -512;
export const MAX_FINENESS = 511;
const NO_RATIO = -4096;
const SIDE_KIND = 2;
const MIN_LAG = 40;
const MIN_PREDICTION_ROOM = 48 * BIT;
const RESERVE = 10 * BIT;
const MAX_REFINEMENTS = 3;

export let level = 0;
export let lag = 0;
export let fineness = 0;
export let runCount = 0;
let codedChannels = 1;

export function setLevel(index: i32): void {
  level = MIN_LEVEL + LEVEL_STEP * index;
}

export function codePrediction<Direction>(wantedLag: i32): void {
  const mode = currentMode();
  const isPredicted =
    room<Direction>(the.coder) >= MIN_PREDICTION_ROOM &&
    codeSymbol<Direction>(the.coder, <i32>(wantedLag > 0), mode.predictedOdds) == 1;
  const lagCount = 2 * (mode.maxLag - MIN_LAG);
  lag = isPredicted ? 2 * MIN_LAG + codeUniform<Direction>(the.coder, wantedLag - 2 * MIN_LAG, lagCount) : 0;
  codeStrengths(
    the.coder,
    isBoolean<Direction>(),
    mode.strengthOdds,
    the.shareTable,
    isPredicted ? mode.predictedBands : 0,
    mode.bandCount,
    the.strengths,
    the.shares,
    the.lostShares,
  );
}

function codeChannel(writes: bool, kind: i32): void {
  const mode = currentMode();
  codeDeviations(
    the.coder,
    writes,
    mode.deviationOdds,
    mode.deviationEscape,
    the.widths,
    the.cells,
    the.guesses,
    the.drops,
    the.deviationWeight,
    kind,
    level,
    mode.bandCount,
    the.strengths,
    the.expected,
    the.wantedLevels,
    the.deviations,
    the.amplitudes,
    the.work,
  );
}

function hasSide(count: i32): bool {
  for (let band = 0; band < count; band++) {
    const first = <f64>load<f32>(at(the.wantedLevels, band));
    if (OCTAVE * (load<f32>(at(the.wantedLevels, count + band)) - first) > -MAX_DEVIATION) return true;
  }
  return false;
}

/** Also shapes the steps, and returns the fineness that is expected. */
export function codeEnvelope<Direction>(): i32 {
  const mode = currentMode();
  const count = mode.bandCount;
  const writes = isBoolean<Direction>();
  codeChannel(writes, 0);
  codedChannels = 1;
  if (mode.channels > 1)
    codedChannels += codeIfRoom<Direction>(the.coder, <i32>(writes && hasSide(count)), mode.anySideOdds);
  if (codedChannels > 1) codeChannel(writes, SIDE_KIND);
  toAmplitudes(the.amplitudes, codedChannels * count);
  if (codedChannels < mode.channels) clear(at(the.amplitudes, count), count);
  shapeRatios(
    the.ratioRises,
    the.ratioFalls,
    the.tilts,
    the.drops,
    the.ratioWeights,
    0,
    codedChannels,
    count,
    the.deviations,
    the.strengths,
    the.angles,
    the.ratios,
  );
  return fitFineness(
    the.ratios,
    mode.edges,
    mode.segmentCount,
    mode.meanCosts,
    room<Direction>(the.coder) - RESERVE,
    the.work,
  );
}

export function setFineness(value: i32): void {
  const mode = currentMode();
  fineness = value;
  runCount = layOutRuns(
    the.ratios,
    value,
    the.amplitudes,
    mode.edges,
    mode.order,
    mode.segmentCount,
    the.classes,
    the.steps,
    the.runs,
    the.scales,
    the.stepTable,
  );
}

/** Codes whether there are any coefficients and, if so, their fineness. Returns that. */
export function codeFineness<Direction>(expected: i32, anyCoefficients: bool): i32 {
  const mode = currentMode();
  if (codeIfRoom<Direction>(the.coder, <i32>anyCoefficients, mode.anyCoefficientsOdds) == 0) return NO_RATIO;
  const offset = codeSigned<Direction>(the.coder, fineness - expected, mode.finenessOdds, mode.finenessEscape);
  return max(MIN_FINENESS, min(MAX_FINENESS, expected + offset));
}

export function codeRefinements<Direction>(): void {
  const count = currentMode().bandCount;
  const segments = codedChannels * count;
  const bits = min(MAX_REFINEMENTS * segments, (room<Direction>(the.coder) - 1) >> 4);
  refineEnergies(
    the.coder,
    isBoolean<Direction>(),
    the.claims,
    the.claimWeights,
    the.gainWeights,
    bits,
    count,
    segments,
    the.classes,
    the.strengths,
    the.wantedEnergies,
    the.energies,
    the.doubts,
    the.work,
  );
}
