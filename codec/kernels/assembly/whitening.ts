// Twin of ../plain/whitening.ts.
import { levelOf } from './levels';
import {
  accumulate,
  at,
  clamped,
  firstBytes,
  firstLanes,
  get,
  getSplat,
  laneSum,
  productSum,
  put,
} from '../../../dsp/kernels/assembly/vectors';

const MIN_POWER: f32 = 1e-28;
const MAX_RANGE: f32 = 10;
const CONSTANTS = memory.data<f32>([MIN_POWER, 1]);

export function multiply(source: usize, factors: usize, target: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) put(target, i, f32x4.mul(get(source, i), get(factors, i)));
}

export function trackPowers(powers: usize, spectrum: usize, count: i32, keep: i32, take: i32): void {
  const kept = f32x4.splat(<f32>keep / 256);
  const taken = f32x4.splat(<f32>take / 256);
  const least = v128.load32_splat(CONSTANTS);
  for (let i = 0; i < count; i += 4) {
    const square = accumulate(least, get(spectrum, i), get(spectrum, i));
    put(powers, i, productSum(get(powers, i), kept, square, taken));
  }
}

export function softenPowers(
  powers: usize,
  edges: usize,
  bandCount: i32,
  blur: i32,
  floor: i32,
  roots: usize,
  inverses: usize,
): void {
  const weight = f32x4.splat(<f32>blur / 256);
  const lift = f32x4.splat(<f32>floor / 256);
  const least = v128.load32_splat(CONSTANTS);
  const count = load<i32>(at(edges, bandCount));
  for (let i = 0; i < count; i += 4) {
    const neighbours = f32x4.add(get(powers, i - 1), get(powers, i + 1));
    put(inverses, i, accumulate(f32x4.add(get(powers, i), least), weight, neighbours));
  }
  const apart = roots - inverses;
  for (const last = at(edges, bandCount); edges < last; edges += 4) {
    const start = at(inverses, load<i32>(edges));
    const lastVector = at(inverses, load<i32>(edges, 4) - 4);
    let from = start;
    let sum = f32x4.splat(0);
    for (; from < lastVector; from += 16) sum = f32x4.add(sum, v128.load(from));
    sum = f32x4.add(sum, v128.and(v128.load(from), firstBytes(lastVector + 16 - from)));
    const scale = f32x4.splat(<f32>(load<i32>(edges, 4) - load<i32>(edges)) / laneSum(sum));
    for (let to = start; to <= from; to += 16) v128.store(to + apart, accumulate(lift, v128.load(to), scale));
  }
  const one = v128.load32_splat(CONSTANTS, 4);
  for (let i = 0; i < count; i += 4) {
    const root = f32x4.sqrt(f32x4.sqrt(get(roots, i)));
    put(roots, i, root);
    put(inverses, i, f32x4.div(one, root));
  }
}

// The mask goes from band to band, so only one lane works. Unlike a scalar's, its maximum does not branch.
export function expectLevels(
  means: usize,
  rises: usize,
  falls: usize,
  weights: usize,
  count: i32,
  memory: usize,
  expected: usize,
): void {
  let mask = f32x4.splat(-Infinity);
  for (let band = 0; band < count; band++) {
    mask = f32x4.pmax(f32x4.add(get(means, band), get(memory, band)), f32x4.sub(mask, get(rises, band)));
    v128.store32_lane(at(expected, band), mask, 0);
  }
  for (let band = count - 1; band >= 0; band--) {
    mask = f32x4.pmax(getSplat(expected, band), mask);
    const mean = load<f32>(at(means, band));
    const own = load<f32>(at(memory, band));
    const level =
      mean + load<f32>(weights, 4) * (own + load<f32>(weights) * (f32x4.extract_lane(mask, 0) - mean - own));
    store<f32>(at(expected, band), level);
    store<f32>(at(expected, count + band), level);
    mask = f32x4.sub(mask, getSplat(falls, band));
  }
}

export function learnLevels(
  widths: usize,
  means: usize,
  weights: usize,
  count: i32,
  first: usize,
  second: usize,
  memory: usize,
): void {
  let sum = f32x4.splat(0);
  for (let i = 0; i < count; i += 4) {
    const energy = f32x4.add(f32x4.add(get(first, i), get(second, i)), f32x4.splat(1e-24));
    const level = f32x4.sub(inline.always(levelOf(f32x4.div(energy, get(widths, i)))), get(means, i));
    put(first, i, v128.and(level, firstLanes(count - i)));
    sum = f32x4.add(sum, get(first, i));
  }
  const mean = f32x4.splat(laneSum(sum) / <f32>count);
  for (let i = 0; i < count; i += 4) {
    const change = f32x4.sub(clamped(f32x4.sub(get(first, i), mean), MAX_RANGE), get(memory, i));
    put(memory, i, accumulate(get(memory, i), getSplat(weights, 2), change));
  }
}
