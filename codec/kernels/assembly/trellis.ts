// Twin of ../plain/trellis.ts. Path costs are 16-bit integers, eight states to a vector.
import { accumulate, at, evenLanes, firstLanes, get, getSplat, laneSum, oddLanes } from './vectors';

const RATE_ROW = 32;
const RUN_FIELDS = 4;
const MAX_MAGNITUDE = 1 << 16;
const ESTIMATE_OFFSET: f32 = 0.5;
const COST_SCALE: f32 = 96;
const MAX_COST: f32 = 3000;
const UNREACHED: i16 = 12000;

function subsetOf(branch: i32): i32 {
  return (popcnt(branch & 0o24) & 1) | ((popcnt(branch & 0o103) & 1) << 1);
}

/** Selects, for the eight states from `first`, the cost of the branch with this input. */
function branchPicker(first: i32, input: i32, work: usize): v128 {
  for (let i = 0; i < 8; i++) store<u16>(work + 2 * i, 0x0100 + 0x0202 * subsetOf(2 * (first + i) + input));
  return v128.load(work);
}

/** Advances 16 states, and returns which of them came from the upper half: even states, then odd ones. */
function butterflies(lower: v128, upper: v128, straight: v128, crossed: v128, target: usize): i32 {
  const evenLow = i16x8.add(lower, straight);
  const oddLow = i16x8.add(lower, crossed);
  const even = i16x8.min_s(evenLow, i16x8.add(upper, crossed));
  const odd = i16x8.min_s(oddLow, i16x8.add(upper, straight));
  v128.store(target, v128.shuffle<i16>(even, odd, 0, 8, 1, 9, 2, 10, 3, 11));
  v128.store(target, v128.shuffle<i16>(even, odd, 4, 12, 5, 13, 6, 14, 7, 15), 16);
  return i8x16.bitmask(i8x16.narrow_i16x8_s(i16x8.gt_s(evenLow, even), i16x8.gt_s(oddLow, odd)));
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
  const costs = work;
  const choices = work + 128;
  const pickA = branchPicker(0, 0, work);
  const pickB = branchPicker(0, 1, work);
  const pickC = branchPicker(8, 0, work);
  const pickD = branchPicker(8, 1, work);
  for (let i = 0; i < 128; i += 16) v128.store(costs + i, i16x8.splat(UNREACHED));
  store<i16>(costs, 0);

  let choice = choices;
  for (let run = 0; run < runCount; run++) {
    const fields = at(runs, RUN_FIELDS * run);
    const start = load<i32>(fields);
    const end = start + load<i32>(fields, 4);
    const row = at(rates, load<i32>(fields, 8));
    const weight = f32x4.splat(load<i32>(fields, 12) > 0 ? 0 : <f32>rateWeight / 256);
    const scale = getSplat(scales, run);
    const limit = f32x4.splat(<f32>(MAX_MAGNITUDE << min(6, load<i32>(fields, 12))));
    for (let i = start; i < end; i++, choice += 8) {
      const magnitude = f32x4.pmin(f32x4.mul(f32x4.abs(getSplat(values, i)), scale), limit);
      const floor = v128.and(f32x4.floor(magnitude), f32x4.ge(magnitude, f32x4.splat(1.75)));
      const window = i32x4.extract_lane(f32x4.add(floor, f32x4.splat(8388608)), 0) & 0x7fffff;
      store<i32>(at(points, i), window);
      const error = f32x4.sub(magnitude, f32x4.pmax(f32x4.add(floor, f32x4(-1, 0, 1, 2)), f32x4.splat(0)));
      const rate = get(row, min(window, RATE_ROW - 4));
      const cost = f32x4.pmin(
        f32x4.mul(accumulate(f32x4.mul(error, error), rate, weight), f32x4.splat(COST_SCALE)),
        f32x4.splat(MAX_COST),
      );
      // Adding 2²³ leaves the rounded integer in the low bits. Lane j holds subset (window − 1 + j) mod 4.
      const rounded = f32x4.add(cost, f32x4.splat(8388608));
      const order = v128.and(
        i8x16.sub(i8x16(4, 5, 8, 9, 12, 13, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0), i8x16.splat(<i8>(window << 2))),
        i8x16.splat(15),
      );
      const bySubset = i16x8.sub(i8x16.swizzle(rounded, order), v128.load16_splat(costs));
      const a = i8x16.swizzle(bySubset, pickA);
      const b = i8x16.swizzle(bySubset, pickB);
      const c = i8x16.swizzle(bySubset, pickC);
      const d = i8x16.swizzle(bySubset, pickD);
      const s0 = v128.load(costs);
      const s1 = v128.load(costs, 16);
      const s2 = v128.load(costs, 32);
      const s3 = v128.load(costs, 48);
      const s4 = v128.load(costs, 64);
      const s5 = v128.load(costs, 80);
      const s6 = v128.load(costs, 96);
      const s7 = v128.load(costs, 112);
      store<u16>(choice, inline.always(butterflies(s0, s4, a, b, costs)));
      store<u16>(choice, inline.always(butterflies(s1, s5, c, d, costs + 32)), 2);
      store<u16>(choice, inline.always(butterflies(s2, s6, a, b, costs + 64)), 4);
      store<u16>(choice, inline.always(butterflies(s3, s7, c, d, costs + 96)), 6);
    }
  }

  let state = 0;
  for (let other = 1; other < 64; other++) {
    state = select(other, state, load<i16>(costs + 2 * other) < load<i16>(costs + 2 * state));
  }
  let bits: f32 = 0;
  let wholeBits = 0;
  for (let run = runCount - 1; run >= 0; run--) {
    const fields = at(runs, RUN_FIELDS * run);
    const start = load<i32>(fields);
    const row = at(rates, load<i32>(fields, 8));
    const lowBits = load<i32>(fields, 12);
    wholeBits += lowBits * load<i32>(fields, 4);
    for (let i = start + load<i32>(fields, 4) - 1; i >= start; i--) {
      choice -= 8;
      const bit = (state & 48) | ((state & 1) << 3) | ((state & 15) >> 1);
      const branch = state | (((<i32>(load<u64>(choice) >> bit)) & 1) << 6);
      const first = load<i32>(at(points, i));
      const point = first + ((subsetOf(branch) + 1 - first) & 3);
      store<i32>(at(points, i), point);
      const high = point >> lowBits;
      bits += load<f32>(at(row, min(high, RATE_ROW - 1)));
      if (high >= RATE_ROW - 2) wholeBits += 35 - clz((high - RATE_ROW + 4) >> 1);
      state = branch >> 1;
    }
  }
  return <i32>ceil(bits * 16) + 16 * wholeBits;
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
      const offsets = i32x4.shl(v128.and(f32x4.add(point, f32x4.splat(8388608)), i32x4.splat(31)), 2);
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
