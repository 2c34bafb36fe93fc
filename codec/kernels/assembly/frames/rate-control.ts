// Twin of ../../../plus/rate-control.ts, at the default effort and `fast`.
import { at } from '../../../../dsp/kernels/assembly/vectors';
import { BIT, escapedCost, symbolCost, toSymbol } from '../range-coder';
import { estimateTrellis, searchTrellis } from '../trellis';
import { fineness, MAX_FINENESS, MIN_FINENESS, runCount, setFineness } from './fields';
import * as the from './layout';
import { currentMode } from './mode';

const RUN_FIELDS = 4;
const MIN_ROOM = 17 * BIT;
const MAX_LEAP = 48;
const TRUSTED_LEAP = 2;
const FAST_TRUSTED_LEAP = 3;
const MAX_BIAS = 8.0;
const BIAS_RATE = 0.1;
const FINENESS_RATE = 0.3;
const MAX_ESTIMATES = 4;
const MAX_SEARCHES = 12;

// A stream's two running averages, in bytes.
const BIAS = 0;
export const USUAL_FINENESS = 4;

function codedBins(): i32 {
  return load<i32>(at(the.runs, RUN_FIELDS * runCount)) + 1;
}

function budget(room: i32, expected: i32): i32 {
  const mode = currentMode();
  const header =
    symbolCost(mode.anyCoefficientsOdds, 1) +
    escapedCost(toSymbol(fineness - expected), mode.finenessOdds, mode.finenessEscape);
  return room - header - 2 - ((3 * codedBins()) >> 4) - (room >> 10);
}

function stepsFor(cost: i32): i32 {
  return max(-MAX_LEAP, min(MAX_LEAP, <i32>floor(<f64>cost / codedBins() + 0.5)));
}

function follow(average: usize, value: f64, rate: f64): void {
  const before = <f64>load<f32>(average);
  store<f32>(average, <f32>(before + rate * (value - before)));
}

/** Sets the fineness by estimates alone, and returns the last one. */
function estimateFineness(averages: usize, room: i32, expected: i32, spare: i32, fast: bool): i32 {
  let estimate = 0;
  for (let round = 1, next = expected; round <= MAX_ESTIMATES; round++) {
    setFineness(next);
    estimate = estimateTrellis(the.target, the.runs, the.scales, runCount, currentMode().rates);
    const bias = <i32>(<f64>load<f32>(averages, BIAS) * codedBins());
    const change = stepsFor(budget(room, expected) - spare - estimate - bias);
    next = max(MIN_FINENESS, min(MAX_FINENESS, fineness + change));
    if (next == fineness || round == MAX_ESTIMATES) break;
    if (abs(change) <= (fast ? FAST_TRUSTED_LEAP : TRUSTED_LEAP)) {
      setFineness(next);
      return estimate + change * codedBins();
    }
  }
  return estimate;
}

export function fitCoefficients(averages: usize, room: i32, expected: i32, fast: bool): bool {
  if (room < MIN_ROOM) return false;
  const mode = currentMode();
  const usual = min(room >> 4, (mode.spareBits * BIT * (mode.channels + 2)) >> 2);
  const spare = fast ? 2 * usual : usual;
  const estimate = estimateFineness(averages, room, expected, spare, fast);
  follow(averages + USUAL_FINENESS, fineness, FINENESS_RATE);

  let fits = MIN_FINENESS - 1;
  let overruns = MAX_FINENESS + 1;
  for (let round = 1; round <= MAX_SEARCHES; round++) {
    const cost = searchTrellis(
      the.target,
      the.runs,
      the.scales,
      runCount,
      mode.rates,
      mode.rateWeight,
      the.points,
      the.rateCosts,
      the.work,
    );
    if (round == 1)
      follow(averages + BIAS, max(-MAX_BIAS, min(MAX_BIAS, <f64>(cost - estimate) / codedBins())), BIAS_RATE);
    const left = budget(room, expected) - cost;
    if (left >= 0) fits = fineness;
    else overruns = fineness;
    if (left >= 0 && (fast || left <= mode.tolerance * spare || overruns == fits + 1 || round > 2)) return true;
    const leap = stepsFor(left - spare) - (round > 2 ? 1 << (round - 3) : 0);
    const next = min(overruns - 1, max(fits + (round > 2 ? 0 : 1), fineness + leap));
    if (next < MIN_FINENESS) break;
    setFineness(next);
  }
  return false;
}
