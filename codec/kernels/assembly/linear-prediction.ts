// Twin of ../plain/linear-prediction.ts.
import { accumulate, at, dot, firstLanes, get, laneSum, productSum, put } from '../../../dsp/kernels/assembly/vectors';

export function burg(
  forward: usize,
  backward: usize,
  weights: usize,
  length: i32,
  reflections: usize,
  order: i32,
): void {
  let reflection = f32x4.splat(0);
  for (let stage = 0; stage < order; stage++) {
    // One pass applies the last stage's reflection and gathers the sums for this one.
    const count = length - stage - 1;
    const errors = at(forward, stage + 1);
    const ownWeights = at(weights, stage + 1);
    let cross = f32x4.splat(0);
    let power = cross;
    let lagging = get(errors, -1);
    for (let i = 0; i < count; i += 4) {
      const ahead = accumulate(get(errors, i), reflection, get(backward, i + 1));
      const behind = accumulate(get(backward, i), reflection, lagging);
      lagging = get(errors, i + 3);
      put(errors, i, ahead);
      put(backward, i, behind);
      const weight = v128.and(get(ownWeights, i), firstLanes(count - i));
      cross = accumulate(cross, weight, f32x4.mul(ahead, behind));
      power = accumulate(power, weight, productSum(ahead, ahead, behind, behind));
    }
    const value = (laneSum(cross) * -2) / (laneSum(power) + 1e-20);
    store<f32>(at(reflections, stage), value);
    reflection = f32x4.splat(value);
  }
}

export function extrapolate(signal: usize, count: i32, taps: usize, order: i32): void {
  for (let i = 0; i < count; i++) {
    store<f32>(at(signal, i), load<f32>(at(signal, i)) + inline.always(dot(taps, at(signal, i - order), order)));
  }
}
