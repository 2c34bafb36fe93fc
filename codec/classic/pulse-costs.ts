// What a number of pulses costs at most, and the number that a budget buys (section 3.3).
import { cached } from '../../common/cached.js';
import { uniformCost } from '../entropy/cost.js';
import { codebookSize, fitsIndex, MAX_PULSES } from './enumeration.js';

/** The numbers of pulses that a band may have: every one up to 64, and steps of about 2% from there. */
export const PULSE_COUNTS: number[] = [];
for (let count = 0; count <= MAX_PULSES; count += 1 + (count >> 6)) PULSE_COUNTS.push(count);

const SPLIT_COSTS = PULSE_COUNTS.map((count) => uniformCost(count + 1));

/** The costliest way to share the pulses between two halves, each rounded up to a listed number. */
function worstSplit(first: Int32Array, second: Int32Array, rank: number): number {
  let worst = 0;
  for (let low = 0, high = rank; low <= rank; low++) {
    const leftOver = PULSE_COUNTS[rank] - (low > 0 ? PULSE_COUNTS[low - 1] + 1 : 0);
    while (high > 0 && PULSE_COUNTS[high - 1] >= leftOver) high--;
    worst = Math.max(worst, first[low] + second[high]);
  }
  return worst;
}

/** An upper bound, never falling, on the cost of each of PULSE_COUNTS in a band of this width. */
export const pulseCosts: (width: number) => Int32Array = cached((width: number): Int32Array => {
  const costs = new Int32Array(PULSE_COUNTS.length);
  const halves = fitsIndex(width, MAX_PULSES) ? [] : [pulseCosts(width >> 1), pulseCosts(width - (width >> 1))];
  for (let rank = 1; rank < costs.length; rank++) {
    const count = PULSE_COUNTS[rank];
    const cost = fitsIndex(width, count)
      ? uniformCost(codebookSize(width, count))
      : SPLIT_COSTS[rank] + worstSplit(halves[0], halves[1], rank);
    costs[rank] = Math.max(cost, costs[rank - 1]);
  }
  return costs;
});

/** The number of pulses whose cost is closest to `budget`, and at most `room`. */
export function pulsesFor(costs: Int32Array, budget: number, room: number): number {
  const limit = Math.min(budget, room);
  let rank = 0;
  if (costs[16] <= limit) {
    for (let step = 256; step > 0; step >>= 1)
      if (rank + step < costs.length && costs[rank + step] <= limit) rank += step;
  } else {
    while (costs[rank + 1] <= limit) rank++;
  }
  const next = rank + 1;
  if (next < costs.length && costs[next] <= room && costs[next] - budget < budget - costs[rank]) rank = next;
  return PULSE_COUNTS[rank];
}
