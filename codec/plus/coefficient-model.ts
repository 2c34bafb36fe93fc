// The odds of a coefficient's index. They depend on its segment's class, which is the level over the step in quarter
// octaves, and on whether the trellis offers the even or the odd multiples of the step.
import { cached } from '../cached.js';
import { BIT } from '../entropy/cost.js';
import { type Distribution, distributionOf, TOTAL } from '../entropy/distribution.js';
import { heapFloats } from '../kernels/index.js';
import { RATE_ROW } from '../kernels/tables.js';

/** The level over the step at which class 0 begins. */
export const LOWEST_RATIO = -14;
/** From this class on, an index is split into a symbol and low bits, and four rows serve all classes. */
export const FIRST_SPLIT_CLASS = 17;
const MAX_LOW_BITS = 15;
export const MAX_CLASS = FIRST_SPLIT_CLASS + 4 * MAX_LOW_BITS - 1;
/** The symbol that stands for all larger ones too. */
export const ESCAPE = RATE_ROW / 2 - 1;

export const lowBitsOf = (classIndex: number): number => Math.max(0, (classIndex - FIRST_SPLIT_CLASS + 4) >> 2);
export const rowOf = (classIndex: number): number => classIndex - 4 * Math.max(0, lowBitsOf(classIndex) - 1);

export interface CoefficientModel {
  /** For each row, the distributions of the even and of the odd quantiser. */
  readonly distributions: readonly Distribution[];
  /** For each row, the bits of each of the trellis's points, sign included. */
  readonly rates: Float32Array;
  /** For each class, what a coefficient costs on average. */
  readonly meanCosts: Int32Array;
}

/** `zeroShare`/1024 for symbol 0, and a Student's t with 9 degrees of freedom for the others. Every step is exact. */
export function indexDistribution(row: number, odd: number, zeroShare: number, spread: number): Distribution {
  const weights = Array.from({ length: ESCAPE }, (_, i) => {
    const magnitude = row < FIRST_SPLIT_CLASS ? 2 * i + 2 - odd : 2 * i + 3;
    const divisor = spread + 16 * magnitude * magnitude;
    let weight = 1 << 30;
    for (let power = 0; power < 5; power++) weight = Math.floor((weight * spread) / divisor);
    return weight;
  });
  weights[ESCAPE - 1] *= 3;
  const sum = weights.reduce((a, b) => a + b);
  const rest = 32 * (1024 - zeroShare);
  return distributionOf([32 * zeroShare, ...weights.map((weight) => Math.floor((rest * weight) / sum))]);
}

/** Takes the statistics' rows as JSON, which is the cache's key. */
export const coefficientModel = cached((json: string): CoefficientModel => {
  const rows = JSON.parse(json) as number[][];
  const distributions = rows.flatMap(([evenZeros, oddZeros, spread], row) => [
    indexDistribution(row, 0, evenZeros, spread),
    indexDistribution(row, 1, oddZeros, spread),
  ]);
  const rates = heapFloats(rows.length * RATE_ROW);
  rates.forEach((_, at) => {
    const [row, point] = [Math.floor(at / RATE_ROW), at % RATE_ROW];
    const [distribution, symbol] = [distributions[2 * row + 1 - (point & 1)], point >> 1];
    const sign = symbol > 0 || row >= FIRST_SPLIT_CLASS ? 1 : 0;
    rates[at] = Math.log2(TOTAL / (distribution[symbol + 1] - distribution[symbol])) + sign;
  });
  const meanCost = (classIndex: number): number => rows[rowOf(classIndex)][3] + BIT * lowBitsOf(classIndex);
  return {
    distributions,
    rates,
    meanCosts: Int32Array.from({ length: MAX_CLASS + 1 }, (_, classIndex) => meanCost(classIndex)),
  };
});
