// Helpers on vectors of four floats. Indices count floats.
// V8 builds a constant vector anew at each use, so the hottest loops load theirs from `memory.data`.

const LANE_MASKS = memory.data<i32>([-1, -1, -1, -1, 0, 0, 0, 0], 16);
const PICK = memory.data<i32>([0x04040404, 0x03020100]);

export function at(array: usize, index: i32): usize {
  return array + ((<usize>index) << 2);
}

export function get(array: usize, index: i32): v128 {
  return v128.load(at(array, index));
}

export function put(array: usize, index: i32, value: v128): void {
  v128.store(at(array, index), value);
}

export function getSplat(array: usize, index: i32): v128 {
  return v128.load32_splat(at(array, index));
}

export function reversed(value: v128): v128 {
  return v128.shuffle<f32>(value, value, 3, 2, 1, 0);
}

/** The four floats before `end`, last first. */
export function getBackwards(array: usize, end: i32): v128 {
  return reversed(get(array, end - 4));
}

export function putBackwards(array: usize, end: i32, value: v128): void {
  put(array, end - 4, reversed(value));
}

/** a·b + c·d */
export function productSum(a: v128, b: v128, c: v128, d: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), f32x4.mul(c, d));
}

/** a·b − c·d */
export function productDifference(a: v128, b: v128, c: v128, d: v128): v128 {
  return f32x4.sub(f32x4.mul(a, b), f32x4.mul(c, d));
}

/** sum + a·b */
export function accumulate(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

export function swapPairs(value: v128): v128 {
  return v128.shuffle<f32>(value, value, 2, 3, 0, 1);
}

export function swapNeighbours(value: v128): v128 {
  return v128.shuffle<f32>(value, value, 1, 0, 3, 2);
}

export function evenLanes(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 0, 2, 4, 6);
}

export function oddLanes(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 1, 3, 5, 7);
}

export function zipLow(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 0, 4, 1, 5);
}

export function zipHigh(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 2, 6, 3, 7);
}

export function laneSum(value: v128): f32 {
  const pairs = f32x4.add(value, swapPairs(value));
  return f32x4.extract_lane(f32x4.add(pairs, swapNeighbours(pairs)), 0);
}

/** In every lane. */
export function largestLane(value: v128): v128 {
  const pairs = f32x4.pmax(value, swapPairs(value));
  return f32x4.pmax(pairs, swapNeighbours(pairs));
}

/** All ones in the first `count` lanes, for a count of 0 or more. */
export function firstLanes(count: i32): v128 {
  return get(LANE_MASKS, max(0, 4 - count));
}

/** The same for a count from 1 to 4, given in bytes. */
export function firstBytes(count: usize): v128 {
  return v128.load(LANE_MASKS + 16 - count);
}

export function dot(a: usize, b: usize, count: i32): f32 {
  let even = f32x4.splat(0);
  let odd = even;
  let i = 0;
  for (; i + 8 <= count; i += 8) {
    even = accumulate(even, get(a, i), get(b, i));
    odd = accumulate(odd, get(a, i + 4), get(b, i + 4));
  }
  for (; i < count; i += 4) {
    even = f32x4.add(even, v128.and(f32x4.mul(get(a, i), get(b, i)), firstLanes(count - i)));
  }
  return laneSum(f32x4.add(even, odd));
}

export function clamped(value: v128, limit: f32): v128 {
  return f32x4.pmax(f32x4.pmin(value, f32x4.splat(limit)), f32x4.splat(-limit));
}

/** The lanes of `table` that `indices` name. */
export function pick(table: v128, indices: v128): v128 {
  return i8x16.swizzle(table, i32x4.add(i32x4.mul(indices, getSplat(PICK, 0)), getSplat(PICK, 1)));
}

/** The sums of the lanes of `a` and of `b`, in lanes 0 and 1. */
export function laneSums(a: v128, b: v128): v128 {
  const pairs = f32x4.add(zipLow(a, b), zipHigh(a, b));
  return f32x4.add(pairs, swapPairs(pairs));
}
