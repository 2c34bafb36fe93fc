// Twin of ../plain/analysis.ts.
import { accumulate, at, firstLanes, get, getSplat, productSum, put } from '../../../dsp/kernels/assembly/vectors';
import { ANGLES, CENTRE, turnSymbol } from './envelope';
import { amplitudeOf, levelOf } from './levels';
import { BIT, ROW_BYTES, symbolCost } from './range-coder';

const OCTAVE: f32 = 16;
const MIN_NOISE_LEVEL: f32 = -90;
/** The residual's energy over the target's without prediction, and what is always added to it. */
const RESIDUAL = memory.data<f32>([1, 1e-3]);

export function measureLevels(energies: usize, widths: usize, expected: usize, count: i32, levels: usize): void {
  for (let i = 0; i < count; i += 4) {
    const power = f32x4.add(f32x4.div(get(energies, i), get(widths, i)), f32x4.splat(1e-30));
    put(levels, i, f32x4.sub(inline.always(levelOf(power)), get(expected, i)));
  }
}

export function expectNoises(
  level: i32,
  tilts: usize,
  widths: usize,
  expected: usize,
  count: i32,
  noises: usize,
): void {
  for (let i = 0; i < count; i += 4) {
    const own = f32x4.convert_i32x4_s(i32x4.add(get(tilts, i), i32x4.splat(level)));
    const half = accumulate(get(expected, i), own, f32x4.splat(1 / OCTAVE));
    const octaves = f32x4.pmax(f32x4.add(half, half), f32x4.splat(MIN_NOISE_LEVEL));
    put(noises, i, f32x4.mul(get(widths, i), inline.always(amplitudeOf(octaves))));
  }
}

// The rows of what `chooseAngles` works out for each band before it walks through them, in bytes. The first has x.
const Y = 128;
const WHOLE = 256;
/** What is left of `WHOLE` at the ideal angle. */
const LEAST = 384;
const IDEAL = 512;
const WORTH = 640;

/** The tangents at which the nearest of a quadrant's five directions changes. */
const TANGENTS = memory.data<f32>([0.19891237, 0.66817864, 1.49660576, 5.02733949]);

/** The angle whose direction is nearest to (x, y). */
function nearestAngles(x: v128, y: v128): v128 {
  const across = f32x4.abs(x);
  const up = f32x4.abs(y);
  let steps = i32x4.splat(0);
  for (let i = 0; i < 4; i++) steps = i32x4.sub(steps, f32x4.gt(up, f32x4.mul(across, getSplat(TANGENTS, i))));
  const leftwards = i32x4.shr_s(x, 31);
  const mirrored = v128.xor(leftwards, i32x4.shr_s(y, 31));
  steps = i32x4.add(i32x4.sub(v128.xor(steps, mirrored), mirrored), i32x4.shl(leftwards, 3));
  return v128.and(steps, i32x4.splat(ANGLES - 1));
}

export function chooseAngles(
  counts: usize,
  widths: usize,
  weights: usize,
  energies: usize,
  crosses: usize,
  noises: usize,
  count: i32,
  directions: usize,
  angles: usize,
  cosines: usize,
  sines: usize,
  work: usize,
): void {
  const keep = f32x4.splat(1 - load<f32>(weights));
  const worthOfBin = f32x4.splat(<f32>BIT / load<f32>(weights, 4));
  const tiny = f32x4.splat(1e-34);
  for (let i = 0; i < count; i += 4, directions += 48) {
    const inside = firstLanes(count - i);
    const left = v128.and(get(energies, i), inside);
    const right = v128.and(get(energies, count + i), inside);
    const cross = v128.and(get(crosses, i), inside);
    const energy = f32x4.add(f32x4.add(left, right), f32x4.splat(1e-30));
    const total = accumulate(energy, keep, get(directions, 0));
    put(directions, 0, total);
    put(directions, 4, accumulate(f32x4.add(f32x4.sub(left, right), tiny), keep, get(directions, 4)));
    put(directions, 8, accumulate(f32x4.add(f32x4.add(cross, cross), tiny), keep, get(directions, 8)));
    // The tiny terms would be denormal in a product.
    const x = withoutTiny(f32x4.div(get(directions, 4), total));
    const y = withoutTiny(f32x4.div(get(directions, 8), total));
    const root = f32x4.add(f32x4.splat(1.002), f32x4.pmin(f32x4.div(get(noises, i), energy), f32x4.splat(0.5)));
    const whole = f32x4.mul(root, root);
    const band = at(work, i);
    v128.store(band, x);
    v128.store(band, y, Y);
    v128.store(band, whole, WHOLE);
    v128.store(band, f32x4.sub(whole, productSum(x, x, y, y)), LEAST);
    v128.store(band, inline.always(nearestAngles(x, y)), IDEAL);
    v128.store(band, f32x4.mul(get(widths, i), worthOfBin), WORTH);
  }

  let last = CENTRE;
  for (let band = work, context = 0; band < at(work, count); band += 4, angles += 4) {
    const x = load<f32>(band);
    const y = load<f32>(band, Y);
    const kept = x * load<f32>(at(cosines, 2 * last)) + y * load<f32>(at(sines, 2 * last));
    const rest = load<f32>(band, WHOLE) - kept * abs(kept);
    const least = load<f32>(band, LEAST);
    const worth = load<f32>(band, WORTH);
    let angle = last;
    if (worth * Mathf.LOG2E * (rest - least) > least * load<f32>(at(weights, context), 8)) {
      const ideal = load<i32>(band, IDEAL);
      const turned = x * load<f32>(at(cosines, 2 * ideal)) + y * load<f32>(at(sines, 2 * ideal));
      const odds = counts + ROW_BYTES * context;
      const price = symbolCost(odds, turnSymbol(last, ideal)) - symbolCost(odds, 0);
      const gain = f32x4.splat(rest / (load<f32>(band, WHOLE) - turned * turned));
      if (worth * 2 * f32x4.extract_lane(inline.always(levelOf(gain)), 0) > <f32>price) angle = ideal;
    }
    context = 1 + <i32>(angle != last);
    last = angle;
    store<i32>(angles, angle);
  }
}

function withoutTiny(values: v128): v128 {
  return v128.and(values, f32x4.gt(f32x4.abs(values), f32x4.splat(1e-15)));
}

/** The three strengths are in three lanes. */
export function searchStrengths(
  widths: usize,
  shareTable: usize,
  costs: usize,
  weights: usize,
  crosses: usize,
  predictionEnergies: usize,
  targetEnergies: usize,
  noises: usize,
  count: i32,
  strengths: usize,
  paths: usize,
): i32 {
  const shares = v128.load(shareTable);
  for (let band = 0; band < count; band++) {
    const energy = accumulate(getSplat(targetEnergies, band), getSplat(weights, 1), getSplat(noises, band));
    const cross = getSplat(crosses, band);
    const change = f32x4.sub(f32x4.mul(shares, getSplat(predictionEnergies, band)), f32x4.add(cross, cross));
    const residual = f32x4.abs(f32x4.add(getSplat(RESIDUAL, 0), f32x4.div(f32x4.mul(shares, change), energy)));
    const level = inline.always(levelOf(f32x4.add(residual, getSplat(RESIDUAL, 1))));
    const cost = f32x4.mul(f32x4.mul(getSplat(weights, 0), getSplat(widths, band)), level);
    put(paths, 4 * band, i32x4.shl(i32x4.trunc_sat_f32x4_s(cost), 2));
  }

  const from0 = i32x4.shl(get(costs, 0), 2);
  const from1 = i32x4.add(i32x4.shl(get(costs, 4), 2), i32x4.splat(1));
  const from2 = i32x4.add(i32x4.shl(get(costs, 8), 2), i32x4.splat(2));
  let best = i32x4.shl(get(costs, 12), 2);
  for (let band = 0; band < count; band++) {
    const path = i32x4.add(best, get(paths, 4 * band));
    put(paths, 4 * band, path);
    const before = i32x4.shl(i32x4.shr_s(path, 2), 2);
    best = i32x4.add(v128.shuffle<i32>(before, before, 0, 0, 0, 0), from0);
    best = i32x4.min_s(best, i32x4.add(v128.shuffle<i32>(before, before, 1, 1, 1, 1), from1));
    best = i32x4.min_s(best, i32x4.add(v128.shuffle<i32>(before, before, 2, 2, 2, 2), from2));
  }

  const ends = at(paths, 4 * (count - 1));
  let strength = <i32>(load<i32>(ends, 4) < load<i32>(ends));
  strength = select(2, strength, load<i32>(ends, 8) < load<i32>(at(ends, strength)));
  const cost = load<i32>(at(ends, strength)) >> 2;
  for (let band = count - 1; band >= 0; band--) {
    store<i32>(at(strengths, band), strength);
    strength = load<i32>(at(paths, 4 * band + strength)) & 3;
  }
  return cost;
}
