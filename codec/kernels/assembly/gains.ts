// Twin of ../plain/gains.ts.
import {
  accumulate,
  at,
  get,
  getSplat,
  productSum,
  put,
  swapNeighbours,
  swapPairs,
} from '../../../dsp/kernels/assembly/vectors';
import { readBit, writeBits } from './range-coder';

const MAX_ENERGY: f32 = 1e7;
const LOWEST = memory.data<i32>([i32.MIN_VALUE]);
const RATIO_BOUNDS = memory.data<f32>([1e-37, 1e15]);

/** Single precision has no room for the square of an energy, so energies are divided by each other first. */
function ratio(top: v128, bottom: v128): v128 {
  return f32x4.pmin(f32x4.div(top, f32x4.add(bottom, getSplat(RATIO_BOUNDS, 0))), getSplat(RATIO_BOUNDS, 1));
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
    const coarseEnergy = f32x4.pmin(f32x4.mul(four, own), f32x4.mul(get(widths, i), variance));
    const missing = accumulate(lost, f32x4.sub(coarseEnergy, own), ratio(ownDoubt, f32x4.add(ownDoubt, cellDoubt)));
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

/** Fills `winners` with the byte offset of each round's segment. A claim's index fills its low bits, so none are equal. */
function rankClaims(standing: usize, end: usize, drop: i32, rounds: i32, winners: usize): void {
  const fall = i32x4.splat(drop << 6);
  let winner = i32x4.splat(i32.MAX_VALUE);
  for (let round = 0; round < rounds; round++) {
    let best = getSplat(LOWEST, 0);
    for (let four = standing; four < end; four += 16) {
      const left = i32x4.sub(v128.load(four), v128.and(fall, i32x4.eq(v128.load(four), winner)));
      v128.store(four, left);
      best = i32x4.max_s(best, left);
    }
    best = i32x4.max_s(best, swapPairs(best));
    winner = i32x4.max_s(best, swapNeighbours(best));
    store<i32>(at(winners, round), (~i32x4.extract_lane(winner, 0) & 63) << 2);
  }
}

export function refineEnergies(
  coder: usize,
  writes: bool,
  claims: usize,
  weights: usize,
  gainWeights: usize,
  bits: i32,
  bandCount: i32,
  count: i32,
  classes: usize,
  strengths: usize,
  wantedEnergies: usize,
  energies: usize,
  doubts: usize,
  work: usize,
): void {
  for (let first = 0; first < count; first += bandCount) {
    let marks = i32x4.sub(i32x4(63, 62, 61, 60), i32x4.splat(first));
    for (let i = 0; i < bandCount; i += 4, marks = i32x4.sub(marks, i32x4.splat(4))) {
      const distance = i32x4.abs(
        i32x4.sub(i32x4.max_s(get(classes, first + i), i32x4.splat(-4)), getSplat(weights, 0)),
      );
      const byClass = i32x4.sub(get(claims, first + i), i32x4.mul(distance, getSplat(weights, 1)));
      const claim = i32x4.add(byClass, i32x4.mul(get(strengths, i), getSplat(weights, 2)));
      put(work, first + i, i32x4.add(i32x4.shl(claim, 6), marks));
    }
  }
  put(work, count, getSplat(LOWEST, 0));
  const winners = at(work, 68);
  rankClaims(work, at(work, count), load<i32>(weights, 12), bits, winners);

  for (let bit = 0; bit < bits; bit++) {
    const segment = load<usize>(at(winners, bit));
    const energy = load<f32>(energies + segment);
    const doubt = load<f32>(doubts + segment);
    let higher: i32;
    if (writes) {
      higher = <i32>(load<f32>(wantedEnergies + segment) > energy);
      inline.always(writeBits(coder, higher, 1));
    } else {
      higher = inline.always(readBit(coder));
    }
    // Selects among integers, since a choice between floats would branch.
    const raised = reinterpret<i32>(energy * (1 + doubt));
    store<i32>(energies + segment, select(raised, reinterpret<i32>(energy / (1 + doubt)), higher));
    store<f32>(doubts + segment, doubt * load<f32>(gainWeights, 16));
  }
}

export function splitEnergies(
  energies: usize,
  shapeEnergies: usize,
  weights: usize,
  count: i32,
  gains: usize,
  noises: usize,
): void {
  const maxBoost = getSplat(weights, 5);
  for (let i = 0; i < count; i += 4) {
    const boost = f32x4.div(get(energies, i), f32x4.add(get(shapeEnergies, i), f32x4.splat(1e-36)));
    put(gains, i, f32x4.sqrt(f32x4.pmin(maxBoost, boost)));
    put(noises, i, f32x4.sub(get(energies, i), f32x4.mul(maxBoost, get(shapeEnergies, i))));
  }
}
