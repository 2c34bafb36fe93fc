// Twin of ../plain/gains.ts.
import {
  accumulate,
  at,
  firstLanes,
  get,
  getSplat,
  productSum,
  put,
  swapNeighbours,
  swapPairs,
} from '../../../dsp/kernels/assembly/vectors';

const MAX_ENERGY: f32 = 1e7;

/** Single precision has no room for the square of an energy, so energies are divided by each other first. */
function ratio(top: v128, bottom: v128): v128 {
  return f32x4.pmin(f32x4.div(top, f32x4.add(bottom, f32x4.splat(1e-37))), f32x4.splat(1e15));
}

export function weighEnergies(
  widths: usize,
  amplitudes: usize,
  steps: usize,
  indexEnergies: usize,
  shapeEnergies: usize,
  lostShares: usize,
  cellDoubts: usize,
  weights: usize,
  count: i32,
  energies: usize,
  doubts: usize,
): void {
  const four = f32x4.splat(4);
  for (let i = 0; i < count; i += 4) {
    const variance = f32x4.mul(get(amplitudes, i), get(amplitudes, i));
    const stepPower = f32x4.mul(get(steps, i), get(steps, i));
    const coded = f32x4.mul(stepPower, get(indexEnergies, i));
    const shape = get(shapeEnergies, i);
    const cellDoubt = get(cellDoubts, i);
    const distortion = f32x4.mul(getSplat(weights, 0), stepPower);
    const coarseness = ratio(distortion, f32x4.add(variance, distortion));
    const error = f32x4.mul(variance, coarseness);
    const errors = f32x4.mul(get(widths, i), error);
    const lost = f32x4.mul(errors, accumulate(coarseness, get(lostShares, i), f32x4.sub(f32x4.splat(1), coarseness)));
    const own = f32x4.add(coded, lost);
    const ownDoubt = f32x4.mul(ratio(error, own), ratio(productSum(four, coded, getSplat(weights, 1), errors), own));
    const told = f32x4.pmin(f32x4.mul(four, own), f32x4.mul(get(widths, i), variance));
    const missing = accumulate(lost, f32x4.sub(told, own), ratio(ownDoubt, f32x4.add(ownDoubt, cellDoubt)));
    const energy = f32x4.pmax(f32x4.mul(f32x4.splat(0.5), shape), f32x4.add(shape, missing));
    const missingShare = ratio(f32x4.abs(missing), energy);
    const doubt = productSum(
      f32x4.mul(four, ratio(shape, energy)),
      ratio(error, energy),
      f32x4.mul(getSplat(weights, 2), missingShare),
      missingShare,
    );
    put(energies, i, f32x4.pmin(energy, f32x4.splat(MAX_ENERGY)));
    const joint = f32x4.mul(cellDoubt, ratio(doubt, f32x4.add(doubt, cellDoubt)));
    put(doubts, i, f32x4.mul(getSplat(weights, 3), f32x4.sqrt(joint)));
  }
}

export function rankClaims(claims: usize, count: i32, drop: i32, rounds: i32, winners: usize): void {
  // A claim's index fills its low bits, so that no two are equal.
  const none = i32x4.splat(i32.MIN_VALUE);
  for (let i = 0; i < count; i += 4) {
    const marked = i32x4.add(i32x4.shl(get(claims, i), 6), i32x4.sub(i32x4(63, 62, 61, 60), i32x4.splat(i)));
    put(claims, i, v128.bitselect(marked, none, firstLanes(count - i)));
  }
  const fall = i32x4.splat(drop << 6);
  let winner = i32x4.splat(i32.MAX_VALUE);
  for (let round = 0; round < rounds; round++) {
    let best = none;
    for (let i = 0; i < count; i += 4) {
      const left = i32x4.sub(get(claims, i), v128.and(fall, i32x4.eq(get(claims, i), winner)));
      put(claims, i, left);
      best = i32x4.max_s(best, left);
    }
    best = i32x4.max_s(best, swapPairs(best));
    winner = i32x4.max_s(best, swapNeighbours(best));
    store<i32>(at(winners, round), ~i32x4.extract_lane(winner, 0) & 63);
  }
}
