// Twin of ../plain/mixing.ts.
import { accumulate, firstLanes, get, getSplat, largestLane, put, swapPairs } from './vectors';

export function raisePeak(samples: usize, count: i32, peak: usize): void {
  let highest = getSplat(peak, 0);
  let i = 0;
  for (; i + 4 <= count; i += 4) highest = f32x4.pmax(highest, f32x4.abs(get(samples, i)));
  highest = f32x4.pmax(highest, v128.and(f32x4.abs(get(samples, i)), firstLanes(count - i)));
  v128.store32_lane(peak, largestLane(highest), 0);
}

export function addToSum(sum: usize, samples: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) {
    put(sum, 2 * i, f64x2.add(get(sum, 2 * i), f64x2.promote_low_f32x4(get(samples, i))));
    put(sum, 2 * i + 4, f64x2.add(get(sum, 2 * i + 4), f64x2.promote_low_f32x4(swapPairs(get(samples, i)))));
  }
}

function differences(sums: v128, samples: v128): v128 {
  return f32x4.demote_f64x2_zero(f64x2.sub(sums, f64x2.promote_low_f32x4(samples)));
}

export function takeFromSum(sum: usize, samples: usize, target: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) {
    const low = differences(get(sum, 2 * i), get(samples, i));
    const high = differences(get(sum, 2 * i + 4), swapPairs(get(samples, i)));
    put(target, i, v128.shuffle<i64>(low, high, 0, 2));
  }
}

export function rampGain(samples: usize, count: i32, channels: i32, gains: usize): void {
  const from = getSplat(gains, 0);
  const firstSteps = channels == 1 ? f32x4(1, 2, 3, 4) : f32x4(1, 1, 2, 2);
  const stride = f32x4.splat(4 / <f32>channels);
  let fall = f32x4.splat(((load<f32>(gains) - load<f32>(gains, 4)) * <f32>channels) / <f32>count);
  if (f32x4.extract_lane(fall, 0) > 0) {
    for (let i = 0, steps = firstSteps; i < count; i += 4, steps = f32x4.add(steps, stride)) {
      const allowed = f32x4.div(getSplat(gains, 2), f32x4.abs(get(samples, i)));
      fall = f32x4.pmax(fall, v128.and(f32x4.div(f32x4.sub(from, allowed), steps), firstLanes(count - i)));
    }
  }
  const slope = f32x4.neg(largestLane(fall));
  const lowest = f32x4.pmin(from, getSplat(gains, 1));
  for (let i = 0, steps = firstSteps; i < count; i += 4, steps = f32x4.add(steps, stride)) {
    put(samples, i, f32x4.mul(get(samples, i), f32x4.pmax(lowest, accumulate(from, slope, steps))));
  }
}
