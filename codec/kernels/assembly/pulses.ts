// Twin of ../plain/pulses.ts.
import {
  accumulate,
  at,
  firstLanes,
  get,
  laneSum,
  put,
  swapNeighbours,
  swapPairs,
} from '../../../dsp/kernels/assembly/vectors';

const MAX_WIDTH = 128;

/** The bin where one more pulse does the most good. `steps` holds each bin's rise in energy. */
function bestBin(magnitudes: usize, steps: usize, width: i32, correlation: f32, energy: f32): i32 {
  const correlations = f32x4.splat(correlation);
  const energies = f32x4.splat(energy);
  let bins = i32x4(0, 1, 2, 3);
  let best = bins;
  let root = f32x4.add(correlations, get(magnitudes, 0));
  let bestTop = f32x4.mul(root, f32x4.abs(root));
  let bestBottom = f32x4.add(energies, get(steps, 0));
  for (let i = 4; i < width; i += 4) {
    bins = i32x4.add(bins, i32x4.splat(4));
    root = f32x4.add(correlations, get(magnitudes, i));
    const top = f32x4.mul(root, f32x4.abs(root));
    const bottom = f32x4.add(energies, get(steps, i));
    const wins = f32x4.gt(f32x4.mul(top, bestBottom), f32x4.mul(bestTop, bottom));
    bestTop = v128.bitselect(top, bestTop, wins);
    bestBottom = v128.bitselect(bottom, bestBottom, wins);
    best = v128.bitselect(bins, best, wins);
  }
  let wins = f32x4.gt(f32x4.mul(swapPairs(bestTop), bestBottom), f32x4.mul(bestTop, swapPairs(bestBottom)));
  bestTop = v128.bitselect(swapPairs(bestTop), bestTop, wins);
  bestBottom = v128.bitselect(swapPairs(bestBottom), bestBottom, wins);
  best = v128.bitselect(swapPairs(best), best, wins);
  wins = f32x4.gt(f32x4.mul(swapNeighbours(bestTop), bestBottom), f32x4.mul(bestTop, swapNeighbours(bestBottom)));
  return i32x4.extract_lane(v128.bitselect(swapNeighbours(best), best, wins), 0);
}

export function searchPulses(
  target: usize,
  folded: usize,
  width: i32,
  pulseCount: i32,
  pulses: usize,
  work: usize,
): void {
  const magnitudes = work;
  const steps = at(work, MAX_WIDTH);
  const one = f32x4.splat(1);
  const signBit = i32x4.splat(1 << 31);

  // Lanes past the band's end get a magnitude so negative that they never win.
  let sum = f32x4.splat(0);
  for (let i = 0; i < width; i += 4) {
    const inside = firstLanes(width - i);
    const magnitude = f32x4.abs(get(target, i));
    sum = f32x4.add(sum, v128.and(magnitude, inside));
    put(magnitudes, i, v128.bitselect(magnitude, f32x4.splat(-1e6), inside));
  }

  const scale = f32x4.splat(<f32>pulseCount / (laneSum(sum) + 1e-20));
  let placed = f32x4.splat(0);
  let correlations = placed;
  let energies = placed;
  for (let i = 0; i < width; i += 4) {
    const magnitude = get(magnitudes, i);
    const count = v128.and(f32x4.floor(f32x4.mul(magnitude, scale)), firstLanes(width - i));
    placed = f32x4.add(placed, count);
    correlations = accumulate(correlations, count, magnitude);
    energies = accumulate(energies, count, count);
    put(steps, i, f32x4.add(f32x4.add(count, count), one));
    put(pulses, i, count);
  }

  let correlation = laneSum(correlations);
  let energy = laneSum(energies);
  for (let left = pulseCount - <i32>laneSum(placed); left > 0; left--) {
    if (left == 1) {
      correlations = energies = f32x4.splat(0);
      for (let i = 0; i < width; i += 4) {
        const aligned = v128.and(v128.xor(get(folded, i), v128.and(get(target, i), signBit)), firstLanes(width - i));
        const mixed = f32x4.add(get(pulses, i), aligned);
        correlations = accumulate(correlations, mixed, get(magnitudes, i));
        energies = accumulate(energies, mixed, mixed);
        put(steps, i, f32x4.add(f32x4.add(mixed, mixed), one));
      }
      correlation = laneSum(correlations);
      energy = laneSum(energies);
    }
    const bin = inline.always(bestBin(magnitudes, steps, width, correlation, energy));
    correlation += load<f32>(at(magnitudes, bin));
    energy += load<f32>(at(steps, bin));
    // Whole vectors are updated, because a vector load stalls behind a scalar store.
    const group = bin & ~3;
    const added = v128.and(i32x4.eq(i32x4(0, 1, 2, 3), i32x4.splat(bin & 3)), one);
    put(pulses, group, f32x4.add(get(pulses, group), added));
    put(steps, group, f32x4.add(get(steps, group), f32x4.add(added, added)));
  }

  for (let i = 0; i < width; i += 4) {
    put(pulses, i, i32x4.trunc_sat_f32x4_s(v128.xor(get(pulses, i), v128.and(get(target, i), signBit))));
  }
}

function mixtureAt(pulses: usize, folded: usize, index: i32): v128 {
  return f32x4.add(f32x4.add(get(folded, index), f32x4.convert_i32x4_s(get(pulses, index))), f32x4.splat(1e-7));
}

export function buildShape(pulses: usize, folded: usize, shape: usize, width: i32): void {
  let sum = f32x4.splat(0);
  for (let i = 0; i < width; i += 4) {
    const mixture = v128.and(mixtureAt(pulses, folded, i), firstLanes(width - i));
    sum = accumulate(sum, mixture, mixture);
  }
  const gain = f32x4.splat(<f32>1 / sqrt<f32>(laneSum(sum) + 1e-30));
  for (let i = 0; i < width; i += 4) put(shape, i, f32x4.mul(mixtureAt(pulses, folded, i), gain));
}
