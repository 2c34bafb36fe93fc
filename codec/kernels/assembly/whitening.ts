// Twin of ../plain/whitening.ts.
import { accumulate, at, firstLanes, get, laneSum, productSum, put } from './vectors';

const MIN_POWER: f32 = 1e-28;

export function multiply(source: usize, factors: usize, target: usize, count: i32): void {
  for (let i = 0; i < count; i += 4) put(target, i, f32x4.mul(get(source, i), get(factors, i)));
}

export function trackPowers(powers: usize, spectrum: usize, count: i32, keep: i32, take: i32): void {
  const kept = f32x4.splat(<f32>keep / 256);
  const taken = f32x4.splat(<f32>take / 256);
  for (let i = 0; i < count; i += 4) {
    const square = accumulate(f32x4.splat(MIN_POWER), get(spectrum, i), get(spectrum, i));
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
  for (let band = 0; band < bandCount; band++) {
    const start = load<i32>(at(edges, band));
    const end = load<i32>(at(edges, band + 1));
    let sum = f32x4.splat(0);
    for (let i = start; i < end; i += 4) {
      const own = f32x4.add(get(powers, i), f32x4.splat(MIN_POWER));
      const blurred = accumulate(own, weight, f32x4.add(get(powers, i - 1), get(powers, i + 1)));
      put(inverses, i, blurred);
      sum = f32x4.add(sum, v128.and(blurred, firstLanes(end - i)));
    }
    const scale = f32x4.splat(<f32>(end - start) / laneSum(sum));
    for (let i = start; i < end; i += 4) put(roots, i, accumulate(lift, get(inverses, i), scale));
  }
  const count = load<i32>(at(edges, bandCount));
  for (let i = 0; i < count; i += 4) {
    const root = f32x4.sqrt(f32x4.sqrt(get(roots, i)));
    put(roots, i, root);
    put(inverses, i, f32x4.div(f32x4.splat(1), root));
  }
}
