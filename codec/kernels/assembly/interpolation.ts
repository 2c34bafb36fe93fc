// Twin of ../plain/interpolation.ts.
import { accumulate, at, get, laneSum } from './vectors';

const FRACTION_BITS = 20;
const PHASE_BITS = 10;

export function interpolate(
  signal: usize,
  position: i32,
  step: i32,
  weights: usize,
  taps: i32,
  target: usize,
  count: i32,
): void {
  for (let i = 0, exact = position; i < count; i++, exact += step) {
    const whole = exact >> FRACTION_BITS;
    const phase = (((exact - (whole << FRACTION_BITS)) >> (FRACTION_BITS - PHASE_BITS - 1)) + 1) >> 1;
    const row = at(weights, taps * phase);
    let sum = f32x4.splat(0);
    for (let tap = 0; tap < taps; tap += 4) sum = accumulate(sum, get(row, tap), get(signal, whole + tap));
    store<f32>(at(target, i), laneSum(sum));
  }
}
