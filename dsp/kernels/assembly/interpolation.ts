// Twin of ../plain/interpolation.ts.
import { accumulate, at, laneSum, productSum, swapPairs, zipHigh, zipLow } from './vectors';

const FRACTION_BITS = 30;
const PHASE_BITS = 10;
const DRIFT_TAPS = 24;

function driftMono(signal: usize, row: usize, target: usize): void {
  const first = productSum(v128.load(row), v128.load(signal), v128.load(row, 16), v128.load(signal, 16));
  const second = productSum(v128.load(row, 32), v128.load(signal, 32), v128.load(row, 48), v128.load(signal, 48));
  const third = productSum(v128.load(row, 64), v128.load(signal, 64), v128.load(row, 80), v128.load(signal, 80));
  store<f32>(target, laneSum(f32x4.add(f32x4.add(first, second), third)));
}

function fourPairs(weights: v128, low: v128, high: v128): v128 {
  return productSum(zipLow(weights, weights), low, zipHigh(weights, weights), high);
}

function driftStereo(signal: usize, row: usize, target: usize): void {
  let sum = fourPairs(v128.load(row), v128.load(signal), v128.load(signal, 16));
  sum = f32x4.add(sum, fourPairs(v128.load(row, 16), v128.load(signal, 32), v128.load(signal, 48)));
  sum = f32x4.add(sum, fourPairs(v128.load(row, 32), v128.load(signal, 64), v128.load(signal, 80)));
  sum = f32x4.add(sum, fourPairs(v128.load(row, 48), v128.load(signal, 96), v128.load(signal, 112)));
  sum = f32x4.add(sum, fourPairs(v128.load(row, 64), v128.load(signal, 128), v128.load(signal, 144)));
  sum = f32x4.add(sum, fourPairs(v128.load(row, 80), v128.load(signal, 160), v128.load(signal, 176)));
  v128.store64_lane(target, f32x4.add(sum, swapPairs(sum)), 0);
}

function filterMono(signal: usize, row: usize, taps: i32, target: usize): void {
  let sum = f32x4.splat(0);
  const end = at(row, taps);
  for (; row + 32 <= end; row += 32, signal += 32) {
    sum = f32x4.add(sum, productSum(v128.load(row), v128.load(signal), v128.load(row, 16), v128.load(signal, 16)));
  }
  if (row < end) sum = accumulate(sum, v128.load(row), v128.load(signal));
  store<f32>(target, laneSum(sum));
}

function filterStereo(signal: usize, row: usize, taps: i32, target: usize): void {
  let sum = f32x4.splat(0);
  for (const end = at(row, taps); row < end; row += 16, signal += 32) {
    sum = f32x4.add(sum, fourPairs(v128.load(row), v128.load(signal), v128.load(signal, 16)));
  }
  v128.store64_lane(target, f32x4.add(sum, swapPairs(sum)), 0);
}

function filterAll(
  signal: usize,
  channels: i32,
  fraction: i32,
  stride: i32,
  strideFraction: i32,
  weights: usize,
  taps: i32,
  target: usize,
  count: i32,
): void {
  const step = ((<u64>stride) << FRACTION_BITS) + strideFraction;
  let position = ((<u64>1) << FRACTION_BITS) + fraction;
  for (const end = at(target, count * channels); target < end; target = at(target, channels), position += step) {
    const halfPhases = ((<i32>position) >> (FRACTION_BITS - PHASE_BITS - 1)) & ((2 << PHASE_BITS) - 1);
    const row = at(weights, taps * ((halfPhases + 1) >> 1));
    const whole = <i32>(position >> FRACTION_BITS);
    if (taps != DRIFT_TAPS) {
      if (channels == 1) inline.always(filterMono(at(signal, whole), row, taps, target));
      else inline.always(filterStereo(at(signal, 2 * whole), row, taps, target));
    } else if (channels == 1) inline.always(driftMono(at(signal, whole), row, target));
    else inline.always(driftStereo(at(signal, 2 * whole), row, target));
  }
}

export function interpolate(
  signal: usize,
  channels: i32,
  fraction: i32,
  stride: i32,
  strideFraction: i32,
  weights: usize,
  taps: i32,
  target: usize,
  count: i32,
): void {
  // Two copies of the loop, so that the one for drift is compiled for its length.
  if (taps == DRIFT_TAPS) {
    inline.always(filterAll(signal, channels, fraction, stride, strideFraction, weights, DRIFT_TAPS, target, count));
  } else {
    inline.always(filterAll(signal, channels, fraction, stride, strideFraction, weights, taps, target, count));
  }
}
