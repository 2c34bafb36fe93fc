// Fits the `plus` profile's symbol probabilities to the symbols that its encoder writes.
import { BIT } from '../../../codec/entropy/cost.js';
import { type Distribution, TOTAL } from '../../../codec/entropy/distribution.js';
import { RangeEncoder } from '../../../codec/entropy/range-coder.js';
import { kernels } from '../../../codec/kernels/index.js';
import * as plain from '../../../codec/kernels/plain/index.js';
import { FIRST_SPLIT_CLASS } from '../../../codec/kernels/tables.js';
import { indexDistribution } from '../../../codec/plus/coefficient-model.js';
import { plusProfile } from '../../../codec/plus/profile.js';
import type { PlusStatistics } from '../../../codec/plus/statistics.js';
import type { PlusTables } from '../../../codec/plus/tables.js';
import type { Clip } from '../clip.js';
import { type Condition, roundTrip } from '../round-trip.js';

/**
 * The symbols that are fitted, each with its least weight in 2000. The encoder avoids a costly angle or strength, which
 * would make it rarer and costlier still.
 */
const FLOORS = { attack: 1, predicted: 1, strength: 100, angle: 20, deviation: 1, fineness: 1 };

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

/** Counts the symbols written while `run` runs, for each distribution. */
function countSymbols(run: () => void): (distribution: Distribution) => number[] {
  const counts = new Map<Distribution, number[]>();
  const { prototype } = RangeEncoder;
  // eslint-disable-next-line @typescript-eslint/unbound-method
  const { symbol } = prototype;
  prototype.symbol = function (value, distribution) {
    const list = counts.get(distribution) ?? new Array<number>(distribution.length - 1).fill(0);
    list[value]++;
    counts.set(distribution, list);
    return symbol.call(this, value, distribution);
  };
  // The WebAssembly twins would write their symbols unseen.
  const usual = { ...kernels };
  const { codeAngles, codeDeviations, codeStrengths, writeCoefficients } = plain;
  Object.assign(kernels, { codeAngles, codeDeviations, codeStrengths, writeCoefficients });
  try {
    run();
  } finally {
    Object.assign(kernels, usual);
    prototype.symbol = symbol;
  }
  return (distribution) => counts.get(distribution) ?? new Array<number>(distribution.length - 1).fill(0);
}

/** The zeros' shares, the spread under which these counts cost least, and that cost. */
function fitRow(row: number, seen: readonly number[][], old: readonly number[]): number[] {
  const split = row >= FIRST_SPLIT_CLASS;
  if (sum(seen.flat()) < 1000) return [...old];
  const counts = split ? seen.map(() => seen[0].map((count, symbol) => count + seen[1][symbol])) : seen;
  const zeros = counts.map((list) => Math.max(8, Math.min(1016, Math.round((1024 * list[0]) / sum(list)))));
  const meanBits = (spread: number): number => {
    const bits = counts.flatMap((list, odd) => {
      const odds = indexDistribution(row, odd, zeros[odd], spread);
      return list.map(
        (count, at) => count * (Math.log2(TOTAL / (odds[at + 1] - odds[at])) + (at > 0 || split ? 1 : 0)),
      );
    });
    return sum(bits) / sum(counts.flat());
  };
  const spreads = Array.from({ length: 200 }, (_, i) => Math.round(16 * 2 ** (i / 16)));
  const spread = spreads.reduce((best, next) => (meanBits(next) < meanBits(best) ? next : best));
  return [...zeros, spread, Math.round(BIT * meanBits(spread))];
}

export function fitStatistics(
  tables: PlusTables,
  statistics: PlusStatistics,
  conditions: readonly Condition[],
  clips: readonly Clip[],
): PlusStatistics {
  const parts = plusProfile(tables, statistics, { inStages: true });
  const countsOf = countSymbols(() => {
    conditions.forEach((condition) => {
      for (const clip of clips)
        if (clip.has(condition.channels)) roundTrip(clip.samples(condition.channels), parts, condition);
    });
  });
  // All modes share their distributions.
  const mode = parts.modeOf(48000, conditions[0].frameSize, conditions[0].channels);
  const weights = { ...statistics.weights };
  for (const name of Object.keys(FLOORS) as (keyof typeof FLOORS)[]) {
    const floor = FLOORS[name];
    weights[name] = weights[name].map((old, context) => {
      const counts = countsOf(mode.distributions[name][context]);
      const total = sum(counts);
      return total < 200 ? old : counts.map((count) => Math.max(floor, Math.round((2000 * count) / total)));
    });
  }
  const { distributions } = mode.model;
  const coefficients = statistics.coefficients.map((old, row) =>
    fitRow(row, [countsOf(distributions[2 * row]), countsOf(distributions[2 * row + 1])], old),
  );
  return { weights, coefficients };
}
