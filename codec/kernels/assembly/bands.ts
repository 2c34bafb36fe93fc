// Twin of ../plain/bands.ts.
import {
  accumulate,
  at,
  dot,
  firstBytes,
  firstLanes,
  get,
  getSplat,
  laneSum,
  productSum,
  put,
} from '../../../dsp/kernels/assembly/vectors';

export function bandProducts(a: usize, b: usize, edges: usize, bandCount: i32, products: usize): void {
  const apart = b - a;
  for (const last = at(edges, bandCount); edges < last; edges += 4, products += 4) {
    const lastVector = at(a, load<i32>(edges, 4) - 4);
    let from = at(a, load<i32>(edges));
    let sum = f32x4.splat(0);
    for (; from < lastVector; from += 16) sum = accumulate(sum, v128.load(from), v128.load(from + apart));
    const rest = v128.and(f32x4.mul(v128.load(from), v128.load(from + apart)), firstBytes(lastVector + 16 - from));
    store<f32>(products, laneSum(f32x4.add(sum, rest)));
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

export function scaleAndMeasure(
  source: usize,
  gains: usize,
  edges: usize,
  bandCount: i32,
  target: usize,
  before: usize,
  after: usize,
): void {
  const apart = target - source;
  for (let band = 0; band < bandCount; band++, edges += 4) {
    const gain = getSplat(gains, band);
    const lastVector = at(source, load<i32>(edges, 4) - 4);
    let from = at(source, load<i32>(edges));
    let sum = f32x4.splat(0);
    for (; from < lastVector; from += 16) {
      const four = v128.load(from);
      sum = accumulate(sum, four, four);
      v128.store(from + apart, f32x4.mul(four, gain));
    }
    const rest = v128.and(v128.load(from), firstBytes(lastVector + 16 - from));
    v128.store(from + apart, f32x4.mul(rest, gain));
    store<f32>(at(before, band), laneSum(accumulate(sum, rest, rest)));
  }
  for (let band = 0; band < bandCount; band += 4) {
    put(after, band, f32x4.mul(f32x4.mul(get(before, band), get(gains, band)), get(gains, band)));
  }
}

export function normalise(source: usize, target: usize, count: i32, top: i32, bottom: i32): void {
  const gain = f32x4.splat(<f32>top / <f32>bottom / sqrt<f32>(inline.always(dot(source, source, count)) + 1e-30));
  for (let i = 0; i < count; i += 4) {
    put(target, i, v128.bitselect(f32x4.mul(get(source, i), gain), get(target, i), firstLanes(count - i)));
  }
}

export function mixBands(
  a: usize,
  aGains: usize,
  b: usize,
  bGains: usize,
  edges: usize,
  bandCount: i32,
  target: usize,
): void {
  // The next band's first vectors are loaded before this band's last is stored, in case that spills over them.
  let i = load<i32>(edges);
  let firstA = get(a, i);
  let firstB = get(b, i);
  const last = load<i32>(at(edges, bandCount));
  const beyond = get(target, last);
  for (let band = 0; band < bandCount; band++) {
    const aGain = getSplat(aGains, band);
    const bGain = getSplat(bGains, band);
    const end = load<i32>(at(edges, band + 1));
    const mixed = productSum(firstA, aGain, firstB, bGain);
    firstA = get(a, end);
    firstB = get(b, end);
    put(target, i, mixed);
    for (i += 4; i < end; i += 4) put(target, i, productSum(get(a, i), aGain, get(b, i), bGain));
    i = end;
  }
  put(target, last, beyond);
}

/** The lanes' numbers, the hash's two factors, and the sign bit. */
const NOISE = memory.data<u32>([0, 1, 2, 3, 0x9e3779b1, 0x2c1b3c6d, 0x80000000], 16);

function zerosAt(quantised: usize, index: i32, end: i32): v128 {
  return v128.and(f32x4.eq(get(quantised, index), f32x4.splat(0)), firstLanes(end - index));
}

function fillBand(quantised: usize, start: i32, end: i32, energy: f32, seed: i32, target: usize): void {
  let zeros = 0;
  for (let i = start; i < end; i += 4) zeros += popcnt(i32x4.bitmask(zerosAt(quantised, i, end)));
  const amplitude = f32x4.splat(sqrt<f32>(energy / <f32>max(1, zeros)));
  for (let i = start; i < end; i += 4) {
    const mixed = i32x4.mul(i32x4.add(i32x4.splat(seed + i), get(NOISE, 0)), getSplat(NOISE, 4));
    const hash = i32x4.mul(v128.xor(mixed, i32x4.shr_u(mixed, 15)), getSplat(NOISE, 5));
    const noise = v128.xor(amplitude, v128.and(hash, getSplat(NOISE, 6)));
    put(target, i, f32x4.add(get(target, i), v128.and(noise, zerosAt(quantised, i, end))));
  }
}

export function fillZeros(
  quantised: usize,
  edges: usize,
  bandCount: i32,
  energies: usize,
  seed: i32,
  target: usize,
): void {
  // Few bands get noise, and which ones cannot be foreseen. So a set of bits leads from one to the next.
  let noisy: u64 = 0;
  for (let band = 0; band < bandCount; band += 4) {
    const four = v128.and(f32x4.gt(get(energies, band), f32x4.splat(0)), firstLanes(bandCount - band));
    noisy |= (<u64>i32x4.bitmask(four)) << band;
  }
  for (; noisy != 0; noisy &= noisy - 1) {
    const band = <i32>ctz(noisy);
    const edge = at(edges, band);
    inline.always(
      fillBand(quantised, load<i32>(edge), load<i32>(edge, 4), load<f32>(at(energies, band)), seed, target),
    );
  }
}
