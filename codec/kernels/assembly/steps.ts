// Twin of ../plain/steps.ts.
import { at, firstLanes, get, getSplat, put, swapNeighbours, swapPairs } from '../../../dsp/kernels/assembly/vectors';

const MIN_RATIO = -64;
const MAX_RATIO = 293;
const LOWEST_RATIO = -14;
const FIRST_SPLIT_CLASS = 17;
const RATE_ROW = 32;
const RUN_FIELDS = 4;
const CONSTANTS = memory.data<i16>([<i16>(MAX_RATIO - LOWEST_RATIO), <i16>(FIRST_SPLIT_CLASS - 4), 1]);
const NO_RATIO = -4096;

export function shapeRatios(
  rises: usize,
  falls: usize,
  tilts: usize,
  drops: usize,
  weights: usize,
  kind: i32,
  codedChannels: i32,
  count: i32,
  deviations: usize,
  strengths: usize,
  angles: usize,
  ratios: usize,
): void {
  const bytes = (<usize>count) << 2;
  for (let i: usize = 0, below = NO_RATIO; i < bytes; i += 4) {
    const own = load<i32>(deviations + i) + load<i32>(at(drops, load<i32>(strengths + i)));
    below = max(own, below - load<i32>(rises + i));
    store<i32>(ratios + i, below);
  }
  const followMask = load<i32>(at(weights, kind), 16);
  const followOwn = load<i32>(at(weights, kind), 32);
  for (let i = bytes, above = NO_RATIO; i > 0;) {
    i -= 4;
    const masked = max(load<i32>(ratios + i), above);
    above = masked - load<i32>(falls + i);
    const own = load<i32>(deviations + i);
    const fixed = load<i32>(tilts + i) + load<i32>(at(weights, load<i32>(strengths + i)));
    store<i32>(ratios + i, own - ((followMask * masked + followOwn * own) >> 6) - fixed);
  }
  for (let i = 0; i < count; i += 4) {
    const under = i32x4.sub(get(deviations, count + i), get(deviations, i));
    const nearOneSide = i32x4.lt_s(v128.and(i32x4.add(get(angles, i), i32x4.splat(1)), i32x4.splat(7)), i32x4.splat(3));
    const follow = v128.bitselect(getSplat(weights, 13), getSplat(weights, 12), nearOneSide);
    const step = i32x4.add(getSplat(weights, 14), i32x4.shr_s(i32x4.mul(follow, under), 6));
    put(
      ratios,
      count + i,
      codedChannels > 1 ? i32x4.sub(i32x4.add(get(ratios, i), under), step) : i32x4.splat(NO_RATIO),
    );
  }
}

function widthsAt(edges: usize, index: i32, count: i32): v128 {
  return v128.and(i32x4.sub(get(edges, index + 1), get(edges, index)), firstLanes(max(0, count - index)));
}

export function fitFineness(ratios: usize, edges: usize, count: i32, rowCosts: usize, room: i32, work: usize): i32 {
  // Eight segments to a vector: their ratios, then their widths.
  let end = work;
  for (let i = 0; i < count; i += 8, end += 32) {
    v128.store(end, i16x8.narrow_i32x4_s(get(ratios, i), get(ratios, i + 4)));
    v128.store(end, i16x8.narrow_i32x4_s(widthsAt(edges, i, count), widthsAt(edges, i + 4, count)), 16);
  }
  const highest = v128.load16_splat(CONSTANTS);
  const firstSplit = v128.load16_splat(CONSTANTS, 2);
  const one = v128.load16_splat(CONSTANTS, 4);
  let fineness = -512;
  for (let leap = 512; leap > 0; leap >>= 1) {
    const offset = i16x8.splat(<i16>(fineness + leap - LOWEST_RATIO));
    let sum = i32x4.splat(0);
    for (let eight = work; eight < end; eight += 32) {
      const classes = i16x8.shr_s(i16x8.min_s(i16x8.add(v128.load(eight), offset), highest), 2);
      // Past the first four split classes the rows repeat, and each repeat has one more low bit.
      const lowBits = i16x8.shr_u(i16x8.sub_sat_u(classes, firstSplit), 2);
      const rows = i16x8.sub(classes, i16x8.shl(i16x8.sub_sat_u(lowBits, one), 2));
      const costs = v128.or(
        i8x16.swizzle(v128.load(rowCosts), rows),
        i8x16.swizzle(v128.load(rowCosts, 16), i16x8.sub(rows, i16x8.shl(one, 4))),
      );
      const whole = i16x8.add(i16x8.shr_u(i16x8.shl(costs, 8), 8), i16x8.shl(lowBits, 4));
      sum = i32x4.add(sum, i32x4.dot_i16x8_s(whole, v128.andnot(v128.load(eight, 16), i16x8.shr_s(classes, 15))));
    }
    sum = i32x4.add(sum, swapPairs(sum));
    fineness += select(leap, 0, i32x4.extract_lane(i32x4.add(sum, swapNeighbours(sum)), 0) <= room);
  }
  return fineness;
}

export function layOutRuns(
  ratios: usize,
  fineness: i32,
  amplitudes: usize,
  edges: usize,
  order: usize,
  count: i32,
  classes: usize,
  steps: usize,
  runs: usize,
  scales: usize,
  stepTable: usize,
): i32 {
  let runCount = 0;
  let bins = 0;
  for (const end = at(order, count); order < end; order += 4) {
    const segment = load<usize>(order) << 2;
    const ratio = max(MIN_RATIO, min(MAX_RATIO, load<i32>(ratios + segment) + fineness));
    const classIndex = (ratio - LOWEST_RATIO) >> 2;
    const step = load<f32>(amplitudes + segment) * load<f32>(at(stepTable, ratio - MIN_RATIO));
    store<i32>(classes + segment, classIndex);
    store<f32>(steps + segment, step);
    if (classIndex < 0) continue;
    const run = at(runs, RUN_FIELDS * runCount);
    const width = load<i32>(edges + segment, 4) - load<i32>(edges + segment);
    store<i32>(run, load<i32>(edges + segment));
    store<i32>(run, width, 4);
    store<i32>(run, RATE_ROW * min(classIndex, FIRST_SPLIT_CLASS + ((classIndex - FIRST_SPLIT_CLASS) & 3)), 8);
    store<i32>(run, max(0, (classIndex - FIRST_SPLIT_CLASS + 4) >> 2), 12);
    store<f32>(at(scales, runCount++), 1 / step);
    bins += width;
  }
  store<i32>(at(runs, RUN_FIELDS * runCount), bins);
  return runCount;
}
