// Twin of ../plain/polyphase.ts.
import { accumulate, at, laneSum, productSum } from './vectors';

function eightTaps(signal: usize, row: usize): v128 {
  return productSum(v128.load(row), v128.load(signal), v128.load(row, 16), v128.load(signal, 16));
}

function filter(signal: usize, row: usize, taps: i32): v128 {
  let sum = f32x4.splat(0);
  const end = at(row, taps);
  for (; row + 128 <= end; row += 128, signal += 128) {
    const first = productSum(v128.load(row), v128.load(signal), v128.load(row, 16), v128.load(signal, 16));
    const second = productSum(v128.load(row, 32), v128.load(signal, 32), v128.load(row, 48), v128.load(signal, 48));
    const third = productSum(v128.load(row, 64), v128.load(signal, 64), v128.load(row, 80), v128.load(signal, 80));
    const fourth = productSum(v128.load(row, 96), v128.load(signal, 96), v128.load(row, 112), v128.load(signal, 112));
    sum = f32x4.add(sum, f32x4.add(f32x4.add(first, second), f32x4.add(third, fourth)));
  }
  for (; row < end; row += 32, signal += 32) sum = f32x4.add(sum, eightTaps(signal, row));
  return sum;
}

export function polyphase(
  signal: usize,
  phases: i32,
  phase: i32,
  step: i32,
  weights: usize,
  rows: i32,
  taps: i32,
  target: usize,
  count: i32,
): void {
  const stride = step / phases;
  const stridePhases = step % phases;
  const rowsPerPhase = <f64>rows / <f64>phases;
  signal = at(signal, phase / phases);
  phase %= phases;
  for (const end = at(target, count); target < end; target = at(target, 1)) {
    if (rows == phases) {
      store<f32>(target, laneSum(inline.always(filter(signal, at(weights, phase * taps), taps))));
    } else {
      const place = <f64>phase * rowsPerPhase;
      const row = <i32>place;
      const lower = inline.always(filter(signal, at(weights, row * taps), taps));
      const upper = inline.always(filter(signal, at(weights, (row + 1) * taps), taps));
      store<f32>(target, laneSum(accumulate(lower, f32x4.sub(upper, lower), f32x4.splat(<f32>(place - <f64>row)))));
    }
    phase += stridePhases;
    const carry = <i32>(phase >= phases);
    phase -= carry * phases;
    signal = at(signal, stride + carry);
  }
}
