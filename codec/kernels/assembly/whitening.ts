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

export function unwhiten(
  whitened: usize,
  detail: usize,
  bins: i32,
  channels: i32,
  first: usize,
  second: usize,
  squares: usize,
): void {
  const seconds = at(whitened, bins);
  for (let i: usize = 0; i < (<usize>bins) << 2; i += 16) {
    const factors = v128.load(detail + i);
    const one = f32x4.mul(v128.load(whitened + i), factors);
    let square = f32x4.mul(one, one);
    v128.store(first + i, one);
    if (channels > 1) {
      const other = f32x4.mul(v128.load(seconds + i), factors);
      v128.store(second + i, other);
      square = accumulate(square, other, other);
    }
    v128.store(squares + i, square);
  }
}

export function trackPowers(powers: usize, squares: usize, count: i32, channels: i32, rate: i32): void {
  const kept = f32x4.splat(1 - <f32>rate / 256);
  const taken = f32x4.splat(<f32>rate / 256);
  const least = f32x4.splat(<f32>channels * MIN_POWER);
  for (const end = at(powers, count); powers < end; powers += 16, squares += 16) {
    v128.store(powers, productSum(v128.load(powers), kept, f32x4.add(v128.load(squares), least), taken));
  }
}

/** The sum of the values in the band whose edges are at `edge`. */
function bandSum(values: usize, edge: usize): f32 {
  const lastVector = at(values, load<i32>(edge, 4) - 4);
  let from = at(values, load<i32>(edge));
  let sum = f32x4.splat(0);
  for (; from < lastVector; from += 16) sum = f32x4.add(sum, v128.load(from));
  return laneSum(f32x4.add(sum, v128.and(v128.load(from), firstBytes(lastVector + 16 - from))));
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
    const width = load<i32>(edges, 4) - load<i32>(edges);
    const scale = f32x4.splat(<f32>width / inline.always(bandSum(inverses, edges)));
    const start = at(inverses, load<i32>(edges));
    for (let to = start; to < at(start, width); to += 16)
      v128.store(to + apart, accumulate(lift, v128.load(to), scale));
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
  squares: usize,
  edges: usize,
  count: i32,
  memory: usize,
  work: usize,
): void {
  for (let band = 0; band < count; band++) store<f32>(at(work, band), inline.always(bandSum(squares, at(edges, band))));
  let sum = f32x4.splat(0);
  for (let i = 0; i < count; i += 4) {
    const energy = f32x4.add(get(work, i), f32x4.splat(1e-24));
    const level = f32x4.sub(inline.always(levelOf(f32x4.div(energy, get(widths, i)))), get(means, i));
    put(work, i, v128.and(level, firstLanes(count - i)));
    sum = f32x4.add(sum, get(work, i));
  }
  const mean = f32x4.splat(laneSum(sum) / <f32>count);
  for (let i = 0; i < count; i += 4) {
    const change = f32x4.sub(clamped(f32x4.sub(get(work, i), mean), MAX_RANGE), get(memory, i));
    put(memory, i, accumulate(get(memory, i), getSplat(weights, 2), change));
  }
}
