// From each segment's ratio of level to step, and the frame's fineness, to its quantiser.
import { LOWEST_RATIO, lowBitsOf, MAX_RATIO, MIN_RATIO, RATE_ROW, rowOf, RUN_FIELDS, STEPS } from '../tables.js';

const ratioAt = (ratio: number, fineness: number): number => Math.max(MIN_RATIO, Math.min(MAX_RATIO, ratio + fineness));

/**
 * The highest fineness from −512 to 511 at which the segments cost at most `room`, or else −512. `rowCosts` has what
 * a bin of each row costs, without its low bits.
 */
export function fitFineness(ratios: Int32Array, edges: Int32Array, rowCosts: Uint8Array, room: number): number {
  let fineness = -512;
  for (let leap = 512; leap > 0; leap >>= 1) {
    let cost = 0;
    for (let segment = 0; segment < edges.length - 1; segment++) {
      const classIndex = (ratioAt(ratios[segment], fineness + leap) - LOWEST_RATIO) >> 2;
      if (classIndex < 0) continue;
      cost += (edges[segment + 1] - edges[segment]) * (rowCosts[rowOf(classIndex)] + 16 * lowBitsOf(classIndex));
    }
    if (cost <= room) fineness += leap;
  }
  return fineness;
}

/** What `layOutRuns` fills. */
export interface Quantisers {
  /** For each segment. A negative class has no coefficients. */
  readonly classes: Int32Array;
  readonly steps: Float32Array;
  /** The other segments, and the inverses of their steps. After the last run comes the sum of their widths. */
  readonly runs: Int32Array;
  readonly scales: Float32Array;
}

/** Takes the segments in `order`, and returns the number of runs. */
export function layOutRuns(
  ratios: Int32Array,
  fineness: number,
  amplitudes: Float32Array,
  edges: Int32Array,
  order: Int32Array,
  { classes, steps, runs, scales }: Quantisers,
): number {
  let count = 0;
  let bins = 0;
  for (let turn = 0; turn < order.length; turn++) {
    const segment = order[turn];
    const ratio = ratioAt(ratios[segment], fineness);
    const classIndex = (classes[segment] = (ratio - LOWEST_RATIO) >> 2);
    steps[segment] = amplitudes[segment] * STEPS[ratio - MIN_RATIO];
    if (classIndex < 0) continue;
    const at = RUN_FIELDS * count;
    runs[at] = edges[segment];
    bins += runs[at + 1] = edges[segment + 1] - edges[segment];
    runs[at + 2] = rowOf(classIndex) * RATE_ROW;
    runs[at + 3] = lowBitsOf(classIndex);
    scales[count++] = 1 / steps[segment];
  }
  runs[RUN_FIELDS * count] = bins;
  return count;
}
