// Encoder only: finds a fineness at which the coefficients nearly fill the packet, and never overrun it.
//
// Reads from `frame`: what `setFineness` writes, which it calls. Writes: points.
import { BIT } from '../entropy/cost.js';
import { symbolCost } from '../entropy/distribution.js';
import { toSymbol } from '../entropy/signed.js';
import { escapedCost } from '../entropy/integers.js';
import { type HeapFloats, kernels } from '../kernels/index.js';
import { RUN_FIELDS } from '../kernels/tables.js';
import type { StateArea } from '../state.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';
import { MAX_FINENESS, MIN_FINENESS, setFineness } from './steps.js';

const { estimateTrellis } = kernels;

/** The least room in which the flag and the fineness of the coefficients can be coded. */
const MIN_ROOM = 17 * BIT;
/** The largest change of fineness in one round. */
const MAX_LEAP = 48;
/** The largest change of fineness after which the cost is extrapolated, not estimated again. */
const TRUSTED_LEAP = 2;
const FAST_TRUSTED_LEAP = 3;
/** The bound on the estimate's bias, in units of cost for each bin. */
const MAX_BIAS = 8;
/** The weight of the latest value in the running averages of the bias and of the fineness. */
const BIAS_RATE = 0.1;
const FINENESS_RATE = 0.3;
const MAX_ESTIMATES = 4;
const MAX_SEARCHES = 12;

const { points, runs, scales } = frame;

/** The number of bins that have coefficients, plus one so that it can be a divisor. */
const codedBins = (): number => runs[RUN_FIELDS * frame.runCount] + 1;

/** What the coefficients may cost at the present fineness. A margin covers the range coder's rounding. */
function budget(mode: Mode, room: number, expected: number): number {
  const { anyCoefficients, fineness } = mode.distributions;
  const header = symbolCost(anyCoefficients[0], 1) + escapedCost(toSymbol(frame.fineness - expected), fineness[0]);
  return room - header - 2 - ((3 * codedBins()) >> 4) - (room >> 10);
}

/** The change of fineness that spends `cost`. One unit takes about a sixteenth of a bit in each bin. */
const stepsFor = (cost: number): number =>
  Math.max(-MAX_LEAP, Math.min(MAX_LEAP, Math.floor(cost / codedBins() + 0.5) | 0));

export class RateControl {
  /** Two running averages: the bias (the searched cost less the estimated one, for each bin), and the fineness. */
  readonly averages: HeapFloats;
  private readonly weights: HeapFloats | undefined;

  /** `weights`, for the best effort, says how much each bin's squared error counts. */
  constructor(state: StateArea, weights?: HeapFloats) {
    this.averages = state.take(2);
    this.weights = weights;
  }

  get usualFineness(): number {
    return this.averages[1] | 0;
  }

  /**
   * Sets `frame.fineness` and `frame.points`, or returns false if no coefficients fit. When `fast`, it aims lower and
   * takes the first fit.
   */
  fit(mode: Mode, residual: HeapFloats, room: number, expected: number, fast: boolean): boolean {
    if (room < MIN_ROOM) return false;
    const { tables } = mode;
    const { rates } = mode.model;
    const { weights } = this;
    const spareBits = (weights ? tables.bestSpareBits : tables.spareBits)[mode.resolution];
    const usual = Math.min(room >> 4, (spareBits * BIT * (mode.channels + 2)) >> 2);
    const spare = fast ? 2 * usual : usual;

    // Estimates are much cheaper than a search, and usually one search is enough.
    let fineness = expected;
    let estimate: number;
    for (let round = 1; ; round++) {
      setFineness(mode, fineness);
      estimate = estimateTrellis(residual, runs, scales, frame.runCount, rates);
      const change = stepsFor(budget(mode, room, expected) - spare - estimate - ((this.averages[0] * codedBins()) | 0));
      const next = Math.max(MIN_FINENESS, Math.min(MAX_FINENESS, fineness + change));
      if (next === fineness || round === MAX_ESTIMATES) break;
      fineness = next;
      if (Math.abs(change) <= (fast ? FAST_TRUSTED_LEAP : TRUSTED_LEAP)) {
        setFineness(mode, fineness);
        estimate += change * codedBins();
        break;
      }
    }

    this.averages[1] += FINENESS_RATE * (fineness - this.averages[1]);

    let fits = MIN_FINENESS - 1;
    let overruns = MAX_FINENESS + 1;
    for (let round = 1; round <= MAX_SEARCHES; round++) {
      const cost = weights
        ? kernels.searchWeightedTrellis(
            residual,
            weights,
            runs,
            scales,
            frame.runCount,
            rates,
            tables.bestRateWeight,
            points,
          )
        : kernels.searchTrellis(residual, runs, scales, frame.runCount, rates, tables.rateWeight, points);
      const bias = Math.max(-MAX_BIAS, Math.min(MAX_BIAS, (cost - estimate) / codedBins()));
      if (round === 1) this.averages[0] += BIAS_RATE * (bias - this.averages[0]);
      const left = budget(mode, room, expected) - cost;
      if (left >= 0) fits = fineness;
      else overruns = fineness;
      if (left >= 0 && (fast || left <= tables.tolerance * spare || overruns === fits + 1 || round > 2)) return true;
      fineness += stepsFor(left - spare) - (round > 2 ? 1 << (round - 3) : 0);
      fineness = Math.min(overruns - 1, Math.max(fits + (round > 2 ? 0 : 1), fineness));
      if (fineness < MIN_FINENESS) break;
      setFineness(mode, fineness);
    }
    return false;
  }
}
