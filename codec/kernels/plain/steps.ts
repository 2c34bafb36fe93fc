// From each segment's ratio of level to step, and the frame's fineness, to its quantiser.
import {
  LOWEST_RATIO,
  lowBitsOf,
  MAX_RATIO,
  MIN_RATIO,
  NO_RATIO,
  RATE_ROW,
  rowOf,
  RUN_FIELDS,
  STEPS,
} from '../tables.js';

/** The tables that `shapeRatios` works with. */
export interface RatioRules {
  /** For each band: how far the mask falls from the band below and to it, and the steps' fixed tilt. */
  readonly rises: Int32Array;
  readonly falls: Int32Array;
  readonly tilts: Int32Array;
  /** The tables' `predictionDrop`. */
  readonly drops: Int32Array;
  /** Four places each for `predictionStep`, `followMask` and `followOwn`; then `sideFollow` and `sideStep`. */
  readonly weights: Int32Array;
}

/**
 * Fills both channels' `ratios`, and up to three more. A step follows the tilt, and in part the mask that the deviations
 * cast. `kind` is 0 for an ordinary frame, 1 for a short one and 2 for an independent one.
 */
export function shapeRatios(
  { rises, falls, tilts, drops, weights }: RatioRules,
  kind: number,
  codedChannels: number,
  count: number,
  { deviations, strengths, angles, ratios }: Record<'deviations' | 'strengths' | 'angles' | 'ratios', Int32Array>,
): void {
  for (let band = 0, below = NO_RATIO; band < count; band++) {
    ratios[band] = below = Math.max(deviations[band] + drops[strengths[band]], below - rises[band]);
  }
  for (let band = count - 1, above = NO_RATIO; band >= 0; band--) {
    const masked = Math.max(ratios[band], above);
    above = masked - falls[band];
    const followed = (weights[4 + kind] * masked + weights[8 + kind] * deviations[band]) >> 6;
    ratios[band] = deviations[band] - followed - tilts[band] - weights[strengths[band]];
  }
  for (let band = 0; band < count; band++) {
    const under = deviations[count + band] - deviations[band];
    // Channels that are nearly left and right mask each other least.
    const nearOneSide = ((angles[band] + 1) & 7) < 3;
    const step = weights[14] + ((weights[nearOneSide ? 13 : 12] * under) >> 6);
    ratios[count + band] = codedChannels > 1 ? ratios[band] + under - step : NO_RATIO;
  }
}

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
