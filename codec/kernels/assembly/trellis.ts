// Twin of ../plain/trellis.ts. Path costs are 16-bit integers, eight states to a vector.
import {
  accumulate,
  at,
  evenLanes,
  firstLanes,
  get,
  getSplat,
  laneSum,
  oddLanes,
  swapNeighbours,
  swapPairs,
} from '../../../dsp/kernels/assembly/vectors';

const RATE_ROW = 32;
const RUN_FIELDS = 4;
const MAX_MAGNITUDE = 1 << 16;
const ESTIMATE_OFFSET: f32 = 0.5;
/** Errors are multiplied by this, so that their squares are fine enough as integers. */
const ERROR_SCALE: f32 = 10;
/** Adding 2²³ leaves a number's nearest integer in its low bits. */
const ROUNDER: f32 = 8388608;
const UNREACHED: i16 = 12000;
const PICKERS = memory.data(256, 16);
const INTEGERS = memory.data<i32>([1, 3]);

// Where things are in the work space, in bytes. The first 128 hold the states' costs.
const CONSTANTS = 128;
const MAGNITUDES = 160;
const EXCESSES = MAGNITUDES + 4112;
const FIRST_POINTS = EXCESSES + 4112;
const CHOICES = FIRST_POINTS + 4112;

function subsetOf(branch: i32): i32 {
  return (popcnt(branch & 0o24) & 1) | ((popcnt(branch & 0o103) & 1) << 1);
}

/**
 * A bin's four candidates are in four lanes, from its first point up. For each first point mod 4, four pickers take
 * from those lanes the costs of the branches out of eight states: with either input, from even and odd eights.
 */
function makePickers(): void {
  for (let i = 0; i < 128; i++) {
    const branch = (i & 16) + 2 * (i & 7) + ((i >> 3) & 1);
    const lane = (subsetOf(branch) + 1 - (i >> 5)) & 3;
    store<u16>(PICKERS + 2 * i, 0x0100 + 0x0404 * lane);
  }
}
makePickers();

/** Advances 16 states, and returns which of them came from the upper half. */
function butterflies(lower: v128, upper: v128, straight: v128, crossed: v128, target: usize): i32 {
  const evenLow = i16x8.add(lower, straight);
  const oddLow = i16x8.add(lower, crossed);
  const even = i16x8.min_s(evenLow, i16x8.add(upper, crossed));
  const odd = i16x8.min_s(oddLow, i16x8.add(upper, straight));
  v128.store(target, v128.shuffle<i16>(even, odd, 0, 8, 1, 9, 2, 10, 3, 11));
  v128.store(target, v128.shuffle<i16>(even, odd, 4, 12, 5, 13, 6, 14, 7, 15), 16);
  // Of each pair of bytes, the even state gets the low one.
  return i8x16.bitmask(v128.or(i16x8.shr_u(i16x8.gt_s(evenLow, even), 8), i16x8.shl(i16x8.gt_s(oddLow, odd), 8)));
}

/** Stores a run's magnitudes, their first points, and by how much each passes that. */
function measureRun(values: usize, width: i32, scale: v128, lowBits: i32, target: usize): void {
  const limit = f32x4.splat(<f32>(MAX_MAGNITUDE << min(6, lowBits)));
  for (let i = 0; i < width; i += 4) {
    const magnitude = f32x4.pmin(f32x4.mul(f32x4.abs(get(values, i)), scale), limit);
    const first = v128.and(f32x4.floor(magnitude), f32x4.ge(magnitude, f32x4.splat(1.75)));
    const rounder = f32x4.splat(ROUNDER);
    v128.store(at(target, i), f32x4.mul(magnitude, f32x4.splat(ERROR_SCALE)), MAGNITUDES);
    v128.store(at(target, i), f32x4.mul(f32x4.sub(magnitude, first), f32x4.splat(ERROR_SCALE)), EXCESSES);
    v128.store(at(target, i), i32x4.sub(f32x4.add(first, rounder), rounder), FIRST_POINTS);
  }
}

/** Extends every state's best path over the bins at the positions from `start` to `end`. */
function advance(start: i32, end: i32, row: usize, weight: v128, work: usize): void {
  for (let position = start; position < end; position++) {
    if ((position & 7) == 0) {
      const base = v128.load16_splat(work);
      for (let i = 0; i < 128; i += 16) v128.store(work + i, i16x8.sub(v128.load(work + i), base));
    }
    const bin = at(work, position);
    const first = load<i32>(bin, FIRST_POINTS);
    // No point is under zero, so no error is over the magnitude.
    const error = f32x4.pmin(
      f32x4.add(v128.load32_splat(bin, EXCESSES), v128.load(work, CONSTANTS)),
      v128.load32_splat(bin, MAGNITUDES),
    );
    const cost = accumulate(f32x4.mul(error, error), get(row, min(first, RATE_ROW - 4)), weight);
    const rounded = f32x4.add(cost, v128.load(work, CONSTANTS + 16));
    const pickers = (first & 3) << 6;
    const a = i8x16.swizzle(rounded, v128.load(PICKERS + pickers));
    const b = i8x16.swizzle(rounded, v128.load(PICKERS + pickers, 16));
    const c = i8x16.swizzle(rounded, v128.load(PICKERS + pickers, 32));
    const d = i8x16.swizzle(rounded, v128.load(PICKERS + pickers, 48));
    const s1 = v128.load(work, 16);
    const s2 = v128.load(work, 32);
    const s3 = v128.load(work, 48);
    const s5 = v128.load(work, 80);
    const s6 = v128.load(work, 96);
    const choice = work + (position << 3);
    store<u16>(choice, inline.always(butterflies(v128.load(work), v128.load(work, 64), a, b, work)), CHOICES);
    store<u16>(choice, inline.always(butterflies(s1, s5, c, d, work + 32)), CHOICES + 2);
    store<u16>(choice, inline.always(butterflies(s2, s6, a, b, work + 64)), CHOICES + 4);
    store<u16>(choice, inline.always(butterflies(s3, v128.load(work, 112), c, d, work + 96)), CHOICES + 6);
  }
}

/** Follows the best path from its end, and turns each position's first point into the chosen one. */
function traceBack(count: i32, work: usize): void {
  let best = i16x8.splat(i16.MAX_VALUE);
  for (let i = 0; i < 128; i += 16) best = i16x8.min_s(best, v128.load(work + i));
  best = i16x8.min_s(best, swapPairs(best));
  best = i16x8.min_s(best, swapNeighbours(best));
  best = i16x8.splat(min(i16x8.extract_lane_s(best, 0), i16x8.extract_lane_s(best, 1)));
  let state = 0;
  while (!v128.any_true(i16x8.eq(best, v128.load(work + 2 * state)))) state += 8;
  state += ctz(i16x8.bitmask(i16x8.eq(best, v128.load(work + 2 * state))));

  for (let bin = at(work, count - 1), choice = work + ((count - 1) << 3); bin >= work; bin -= 4, choice -= 8) {
    const branch = state | (((<i32>(load<u64>(choice, CHOICES) >> state)) & 1) << 6);
    store<i32>(bin, branch, EXCESSES);
    state = branch >> 1;
  }
  const one = v128.load32_splat(INTEGERS);
  for (let bin = work; bin < at(work, count); bin += 16) {
    // As `subsetOf`.
    const branch = v128.load(bin, EXCESSES);
    const low = v128.and(v128.xor(i32x4.shr_u(branch, 2), i32x4.shr_u(branch, 4)), one);
    const high = v128.xor(v128.xor(branch, i32x4.shr_u(branch, 1)), i32x4.shr_u(branch, 6));
    const first = v128.load(bin, FIRST_POINTS);
    const offset = i32x4.sub(i32x4.add(v128.or(low, i32x4.shl(high, 1)), one), first);
    v128.store(bin, i32x4.add(first, v128.and(offset, v128.load32_splat(INTEGERS, 4))), FIRST_POINTS);
  }
}

/** Copies a run's chosen points out of the work space, and returns their bits. */
function takePoints(from: usize, width: i32, row: usize, lowBits: i32, points: usize): f32 {
  let bits = <f32>(lowBits * width);
  for (const end = at(from, width); from < end; from += 4, points += 4) {
    const point = load<i32>(from, FIRST_POINTS);
    store<i32>(points, point);
    const high = point >> lowBits;
    if (high < RATE_ROW - 2) {
      bits += load<f32>(at(row, high));
    } else {
      const excessBits = 35 - clz((high - RATE_ROW + 4) >> 1);
      bits += load<f32>(at(row, min(high, RATE_ROW - 1))) + <f32>excessBits;
    }
  }
  return bits;
}

export function searchTrellis(
  values: usize,
  runs: usize,
  scales: usize,
  runCount: i32,
  rates: usize,
  rateWeight: i32,
  points: usize,
  work: usize,
): i32 {
  v128.store(work, f32x4(ERROR_SCALE, 0, -ERROR_SCALE, -2 * ERROR_SCALE), CONSTANTS);
  v128.store(work, f32x4.splat(ROUNDER), CONSTANTS + 16);
  for (let i = 0; i < 128; i += 16) v128.store(work + i, i16x8.splat(UNREACHED));
  store<i16>(work, 0);

  let position = 0;
  for (let run = 0; run < runCount; run++) {
    const fields = at(runs, RUN_FIELDS * run);
    const width = load<i32>(fields, 4);
    const lowBits = load<i32>(fields, 12);
    const weight = f32x4.splat(lowBits > 0 ? 0 : (<f32>rateWeight * ERROR_SCALE * ERROR_SCALE) / 256);
    inline.always(measureRun(at(values, load<i32>(fields)), width, getSplat(scales, run), lowBits, at(work, position)));
    advance(position, position + width, at(rates, load<i32>(fields, 8)), weight, work);
    position += width;
  }

  traceBack(position, work);
  let bits: f32 = 0;
  for (let run = 0, from = work; run < runCount; run++) {
    const fields = at(runs, RUN_FIELDS * run);
    const width = load<i32>(fields, 4);
    const row = at(rates, load<i32>(fields, 8));
    bits += inline.always(takePoints(from, width, row, load<i32>(fields, 12), at(points, load<i32>(fields))));
    from = at(from, width);
  }
  return <i32>ceil(bits * 16);
}

/** The bits of two neighbouring points, from a byte offset into a row. */
function twoRates(row: usize, offset: i32): v128 {
  return v128.load64_zero(row + offset);
}

export function estimateTrellis(values: usize, runs: usize, scales: usize, runCount: i32, rates: usize): i32 {
  let sum = f32x4.splat(0);
  let wholeBits = 0;
  for (let run = 0; run < runCount; run++) {
    const fields = at(runs, RUN_FIELDS * run);
    const start = load<i32>(fields);
    const end = start + load<i32>(fields, 4);
    const row = at(rates, load<i32>(fields, 8));
    const lowBits = load<i32>(fields, 12);
    const scale = f32x4.splat(load<f32>(at(scales, run)) / <f32>(1 << lowBits));
    wholeBits += lowBits * (end - start);
    for (let i = start; i < end; i += 4) {
      const magnitude = accumulate(f32x4.splat(ESTIMATE_OFFSET), f32x4.abs(get(values, i)), scale);
      const point = f32x4.floor(f32x4.pmin(f32x4.splat(<f32>(RATE_ROW - 2)), magnitude));
      const offsets = i32x4.shl(v128.and(f32x4.add(point, f32x4.splat(ROUNDER)), i32x4.splat(31)), 2);
      const inside = firstLanes(end - i);
      const first = v128.shuffle<i64>(
        twoRates(row, i32x4.extract_lane(offsets, 0)),
        twoRates(row, i32x4.extract_lane(offsets, 1)),
        0,
        2,
      );
      const second = v128.shuffle<i64>(
        twoRates(row, i32x4.extract_lane(offsets, 2)),
        twoRates(row, i32x4.extract_lane(offsets, 3)),
        0,
        2,
      );
      sum = f32x4.add(sum, v128.and(f32x4.add(evenLanes(first, second), oddLanes(first, second)), inside));
    }
  }
  return <i32>ceil(laneSum(sum) * 8) + 16 * wholeBits;
}
