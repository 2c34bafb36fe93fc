// Twin of ../plain/bands.ts.
import { at, dot, firstLanes, get, getSplat, put } from './vectors';

export function bandProducts(a: usize, b: usize, edges: usize, bandCount: i32, products: usize): void {
  for (let band = 0; band < bandCount; band++) {
    const start = load<i32>(at(edges, band));
    const width = load<i32>(at(edges, band + 1)) - start;
    store<f32>(at(products, band), inline.always(dot(at(a, start), at(b, start), width)));
  }
}

export function scaleBands(source: usize, gains: usize, edges: usize, bandCount: i32, target: usize): void {
  // A vector may spill into the next band, which then overwrites it.
  const last = load<i32>(at(edges, bandCount));
  const beyond = get(target, last);
  for (let band = 0; band < bandCount; band++) {
    const gain = getSplat(gains, band);
    const end = load<i32>(at(edges, band + 1));
    for (let i = load<i32>(at(edges, band)); i < end; i += 4) put(target, i, f32x4.mul(get(source, i), gain));
  }
  put(target, last, beyond);
}

export function normalise(source: usize, target: usize, count: i32, top: i32, bottom: i32): void {
  const gain = f32x4.splat(<f32>top / <f32>bottom / sqrt<f32>(inline.always(dot(source, source, count)) + 1e-30));
  for (let i = 0; i < count; i += 4) {
    put(target, i, v128.bitselect(f32x4.mul(get(source, i), gain), get(target, i), firstLanes(count - i)));
  }
}
