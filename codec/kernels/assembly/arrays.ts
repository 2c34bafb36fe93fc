// Twin of ../plain/arrays.ts.
import { accumulate, at, get, put } from '../../../dsp/kernels/assembly/vectors';

export function copy(source: usize, target: usize, count: i32): void {
  for (const end = at(source, count); source < end; source += 64, target += 64) {
    v128.store(target, v128.load(source));
    v128.store(target, v128.load(source, 16), 16);
    v128.store(target, v128.load(source, 32), 32);
    v128.store(target, v128.load(source, 48), 48);
  }
}

export function clear(values: usize, count: i32): void {
  for (const end = at(values, count); values < end; values += 16) v128.store(values, i32x4.splat(0));
}

export function addMultiple(source: usize, factor: i32, target: usize, count: i32): void {
  const factors = f32x4.splat(<f32>factor);
  for (let i = 0; i < count; i += 4) put(target, i, accumulate(get(target, i), get(source, i), factors));
}
