// Twin of ../plain/periods.ts.
import {
  accumulate,
  at,
  clamped,
  evenLanes,
  get,
  getSplat,
  largestLane,
  oddLanes,
  put,
  zipHigh,
  zipLow,
} from '../../../dsp/kernels/assembly/vectors';

const MAX_REPEATED: f32 = 8;
/** Halved signals become integers up to this, so that 448 of their products fit in 32 bits. */
const FULL_SCALE: f32 = 2047;

function pairSum(signal: usize, first: i32, second: i32, weight: f32): v128 {
  return f32x4.mul(f32x4.add(get(signal, first), get(signal, second)), f32x4.splat(weight));
}

export function repeat(signal: usize, count: i32, lag: i32): void {
  for (let i = 0, from = -(lag >> 1); i < count; i += 4, from += 4) {
    let sample = get(signal, from);
    if (lag & 1) {
      sample = f32x4.add(pairSum(signal, from, from - 1, 0.61), pairSum(signal, from + 1, from - 2, -0.145));
      sample = f32x4.add(sample, pairSum(signal, from + 2, from - 3, 0.035));
    }
    put(signal, i, clamped(sample, MAX_REPEATED));
  }
}

export function correlate(pattern: usize, length: i32, signal: usize, scores: usize): void {
  let low = f32x4.splat(0);
  let high = low;
  let otherLow = low;
  let otherHigh = low;
  for (let i = 0; i < length; i += 2) {
    low = accumulate(low, getSplat(pattern, i), get(signal, i));
    high = accumulate(high, getSplat(pattern, i), get(signal, i + 4));
    otherLow = accumulate(otherLow, getSplat(pattern, i + 1), get(signal, i + 1));
    otherHigh = accumulate(otherHigh, getSplat(pattern, i + 1), get(signal, i + 5));
  }
  put(scores, 0, f32x4.add(low, otherLow));
  put(scores, 4, f32x4.add(high, otherHigh));
}

/** Adds neighbours in pairs, and stores them as 16-bit integers. It needs room for as many floats. */
function halveToIntegers(source: usize, count: i32, target: usize): void {
  let peak = f32x4.splat(1e-30);
  for (let i = 0; i < count; i += 8) {
    const sums = f32x4.add(evenLanes(get(source, i), get(source, i + 4)), oddLanes(get(source, i), get(source, i + 4)));
    put(target, i >> 1, sums);
    peak = f32x4.pmax(peak, f32x4.abs(sums));
  }
  const scale = f32x4.div(f32x4.splat(FULL_SCALE), largestLane(peak));
  // Adding 1.5 · 2²³ leaves the rounded integer in the low bits.
  const rounder = f32x4.splat(12582912);
  for (let i = 0; i < count >> 1; i += 8) {
    const low = accumulate(rounder, get(target, i), scale);
    const high = accumulate(rounder, get(target, i + 4), scale);
    put(target, i >> 1, i16x8.narrow_i32x4_s(i32x4.sub(low, rounder), i32x4.sub(high, rounder)));
  }
}

function addProducts(sum: v128, weights: v128, samples: v128): v128 {
  return i32x4.add(sum, i32x4.dot_i16x8_s(weights, samples));
}

export function findMatch(
  pattern: usize,
  length: i32,
  signal: usize,
  count: i32,
  penaltyFrom: i32,
  penalty: i32,
  work: usize,
): i32 {
  const shortPattern = work;
  const shortSignal = work + 2048;
  const scores = work + 8192;
  halveToIntegers(pattern, length, shortPattern);
  halveToIntegers(signal, length + count, shortSignal);

  // A product takes two taps at once, so a vector of sums holds every other offset of eight.
  for (let first = 0; first < count; first += 64) {
    let a = i32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    let e = a;
    let f = a;
    let g = a;
    let h = a;
    for (let tap = shortPattern, from = shortSignal + first; tap < shortPattern + length; tap += 4, from += 4) {
      const weights = v128.load32_splat(tap);
      a = addProducts(a, weights, v128.load(from));
      b = addProducts(b, weights, v128.load(from, 2));
      c = addProducts(c, weights, v128.load(from, 16));
      d = addProducts(d, weights, v128.load(from, 18));
      e = addProducts(e, weights, v128.load(from, 32));
      f = addProducts(f, weights, v128.load(from, 34));
      g = addProducts(g, weights, v128.load(from, 48));
      h = addProducts(h, weights, v128.load(from, 50));
    }
    putZipped(at(scores, first >> 1), a, b);
    putZipped(at(scores, (first >> 1) + 8), c, d);
    putZipped(at(scores, (first >> 1) + 16), e, f);
    putZipped(at(scores, (first >> 1) + 24), g, h);
  }

  const slope = f32x4.splat(<f32>penalty / -65536);
  let beyond = f32x4.sub(f32x4(0, 2, 4, 6), f32x4.splat(<f32>penaltyFrom));
  let peak = f32x4.splat(0);
  for (let i = 0; i < count >> 1; i += 4, beyond = f32x4.add(beyond, f32x4.splat(8))) {
    const weight = accumulate(f32x4.splat(1), f32x4.pmax(beyond, f32x4.splat(0)), slope);
    const score = f32x4.mul(f32x4.convert_i32x4_s(get(scores, i)), weight);
    put(scores, i, score);
    peak = f32x4.pmax(peak, score);
  }
  peak = largestLane(peak);
  for (let i = 0; i < count >> 1; i += 4) {
    const lanes = i32x4.bitmask(f32x4.eq(get(scores, i), peak));
    if (lanes != 0) return 2 * (i + ctz(lanes));
  }
  return 0;
}

function putZipped(target: usize, even: v128, odd: v128): void {
  put(target, 0, zipLow(even, odd));
  put(target, 4, zipHigh(even, odd));
}
