// Twin of ../plain/transforms.ts.
import {
  accumulate,
  at,
  evenLanes,
  get,
  getBackwards,
  getSplat,
  laneSum,
  oddLanes,
  productDifference,
  productSum,
  put,
  putBackwards,
  reversed,
  zipHigh,
  zipLow,
} from '../../../dsp/kernels/assembly/vectors';

function putTransposed(target: usize, a: v128, b: v128, c: v128, d: v128): void {
  const lowAC = zipLow(a, c);
  const lowBD = zipLow(b, d);
  const highAC = zipHigh(a, c);
  const highBD = zipHigh(b, d);
  v128.store(target, zipLow(lowAC, lowBD));
  v128.store(target, zipHigh(lowAC, lowBD), 16);
  v128.store(target, zipLow(highAC, highBD), 32);
  v128.store(target, zipHigh(highAC, highBD), 48);
}

// The first pass has a stride of 1, so its lanes hold four butterflies with four twiddles. In the later ones the
// lanes share a twiddle. `Pass` selects the kind at compile time: bool for the first, i32 for the others.
function radix4<Pass>(source: usize, target: usize, size: i32, stride: i32, twiddles: usize): void {
  const quarter = size >> 2;
  const groups = quarter / stride;
  const table = at(twiddles, 6 * groups);
  const sourceIm = at(source, size);
  const targetIm = at(target, size);
  for (let group = 0; group < groups; group += isBoolean<Pass>() ? 4 : 1) {
    const cos1 = isBoolean<Pass>() ? get(table, group) : getSplat(table, group);
    const sin1 = isBoolean<Pass>() ? get(table, groups + group) : getSplat(table, groups + group);
    const cos2 = isBoolean<Pass>() ? get(table, 2 * groups + group) : getSplat(table, 2 * groups + group);
    const sin2 = isBoolean<Pass>() ? get(table, 3 * groups + group) : getSplat(table, 3 * groups + group);
    const cos3 = isBoolean<Pass>() ? get(table, 4 * groups + group) : getSplat(table, 4 * groups + group);
    const sin3 = isBoolean<Pass>() ? get(table, 5 * groups + group) : getSplat(table, 5 * groups + group);
    const first = group * stride;
    for (let i = first; i < first + stride; i += 4) {
      const aRe = get(source, i);
      const cRe = get(source, i + 2 * quarter);
      const sumRe = f32x4.add(aRe, cRe);
      const gapRe = f32x4.sub(aRe, cRe);
      const aIm = get(sourceIm, i);
      const cIm = get(sourceIm, i + 2 * quarter);
      const sumIm = f32x4.add(aIm, cIm);
      const gapIm = f32x4.sub(aIm, cIm);
      const bRe = get(source, i + quarter);
      const dRe = get(source, i + 3 * quarter);
      const oddSumRe = f32x4.add(bRe, dRe);
      const oddGapRe = f32x4.sub(bRe, dRe);
      const bIm = get(sourceIm, i + quarter);
      const dIm = get(sourceIm, i + 3 * quarter);
      const oddSumIm = f32x4.add(bIm, dIm);
      const oddGapIm = f32x4.sub(bIm, dIm);
      const re1 = f32x4.add(gapRe, oddGapIm);
      const im1 = f32x4.sub(gapIm, oddGapRe);
      const re2 = f32x4.sub(sumRe, oddSumRe);
      const im2 = f32x4.sub(sumIm, oddSumIm);
      const re3 = f32x4.sub(gapRe, oddGapIm);
      const im3 = f32x4.add(gapIm, oddGapRe);
      const out = i + 3 * first;
      putFour<Pass>(
        at(target, out),
        stride,
        f32x4.add(sumRe, oddSumRe),
        productSum(re1, cos1, im1, sin1),
        productSum(re2, cos2, im2, sin2),
        productSum(re3, cos3, im3, sin3),
      );
      putFour<Pass>(
        at(targetIm, out),
        stride,
        f32x4.add(sumIm, oddSumIm),
        productDifference(im1, cos1, re1, sin1),
        productDifference(im2, cos2, re2, sin2),
        productDifference(im3, cos3, re3, sin3),
      );
    }
  }
}

function putFour<Pass>(target: usize, stride: i32, a: v128, b: v128, c: v128, d: v128): void {
  if (isBoolean<Pass>()) {
    inline.always(putTransposed(target, a, b, c, d));
  } else {
    put(target, 0, a);
    put(target, stride, b);
    put(target, 2 * stride, c);
    put(target, 3 * stride, d);
  }
}

/** The last pass has one group, and so no twiddles. Its target may be its source. */
function lastRadix4(source: usize, target: usize, size: i32): void {
  const quarter = <usize>size;
  for (const end = source + quarter; source < end; source += 16, target += 16) {
    const aRe = v128.load(source);
    const bRe = v128.load(source + quarter);
    const cRe = v128.load(source + 2 * quarter);
    const dRe = v128.load(source + 3 * quarter);
    const aIm = v128.load(source + 4 * quarter);
    const bIm = v128.load(source + 5 * quarter);
    const cIm = v128.load(source + 6 * quarter);
    const dIm = v128.load(source + 7 * quarter);
    v128.store(target, f32x4.add(f32x4.add(aRe, cRe), f32x4.add(bRe, dRe)));
    v128.store(target + quarter, f32x4.add(f32x4.sub(aRe, cRe), f32x4.sub(bIm, dIm)));
    v128.store(target + 2 * quarter, f32x4.sub(f32x4.add(aRe, cRe), f32x4.add(bRe, dRe)));
    v128.store(target + 3 * quarter, f32x4.sub(f32x4.sub(aRe, cRe), f32x4.sub(bIm, dIm)));
    v128.store(target + 4 * quarter, f32x4.add(f32x4.add(aIm, cIm), f32x4.add(bIm, dIm)));
    v128.store(target + 5 * quarter, f32x4.sub(f32x4.sub(aIm, cIm), f32x4.sub(bRe, dRe)));
    v128.store(target + 6 * quarter, f32x4.sub(f32x4.add(aIm, cIm), f32x4.add(bIm, dIm)));
    v128.store(target + 7 * quarter, f32x4.add(f32x4.sub(aIm, cIm), f32x4.sub(bRe, dRe)));
  }
}

function radix2(source: usize, target: usize, half: i32): void {
  for (let i = 0; i < half; i += 4) {
    const a = get(source, i);
    const b = get(source, half + i);
    put(target, i, f32x4.add(a, b));
    put(target, half + i, f32x4.sub(a, b));
  }
}

export function fft(data: usize, size: i32, work: usize, twiddles: usize): void {
  radix4<bool>(data, work, size, 1, twiddles);
  let source = work;
  let stride = 4;
  for (; 4 * stride < size; stride *= 4) {
    const target = source == work ? data : work;
    radix4<i32>(source, target, size, stride, twiddles);
    source = target;
  }
  if (2 * stride == size) {
    radix2(source, data, stride);
    radix2(at(source, size), at(data, size), stride);
  } else {
    lastRadix4(source, data, size);
  }
}

export function dct4(input: usize, output: usize, size: i32, work: usize, twiddles: usize, rotations: usize): void {
  const half = size >> 1;
  const cosines = at(rotations, size);
  const sines = at(cosines, half);
  const workIm = at(work, half);
  for (let i = 0; i < half; i += 4) {
    const re = evenLanes(get(input, 2 * i), get(input, 2 * i + 4));
    const im = reversed(oddLanes(get(input, size - 8 - 2 * i), get(input, size - 4 - 2 * i)));
    put(work, i, productSum(re, get(cosines, i), im, get(sines, i)));
    put(workIm, i, productDifference(im, get(cosines, i), re, get(sines, i)));
  }
  fft(work, half, at(work, size), twiddles);
  for (let i = 0; i < half; i += 4) {
    const back = half - 4 - i;
    const even = productSum(get(work, i), get(cosines, i), get(workIm, i), get(sines, i));
    const odd = reversed(productDifference(get(work, back), get(sines, back), get(workIm, back), get(cosines, back)));
    put(output, 2 * i, zipLow(even, odd));
    put(output, 2 * i + 4, zipHigh(even, odd));
  }
}

export function fold(edge: usize, block: usize, size: i32, window: usize): void {
  const half = size >> 1;
  for (let i = 0; i < half; i += 4) {
    put(block, i, productSum(get(window, i), get(edge, i), get(window, half + i), getBackwards(edge, -i)));
    let tail = f32x4.mul(get(window, size + i), getBackwards(edge, size - i));
    if (2 * i < half) tail = f32x4.sub(tail, f32x4.mul(get(window, size + half + i), get(edge, size + i)));
    putBackwards(block, size - i, tail);
  }
}

export function unfold(tail: usize, block: usize, edge: usize, size: i32, window: usize): void {
  const half = size >> 1;
  for (let i = 0; i < half; i += 4) {
    const head = get(block, i);
    const before = getBackwards(tail, half - i);
    put(edge, i, productDifference(get(window, size + i), head, get(window, half + i), before));
    if (2 * i < half) putBackwards(edge, -i, productSum(get(window, i), before, get(window, size + half + i), head));
    else putBackwards(edge, size - i, f32x4.mul(get(window, i), getBackwards(block, size - i)));
  }
}

export function foldBack(block: usize, signal: usize, size: i32, window: usize): void {
  const half = size >> 1;
  for (let i = 0; i < half; i += 4) {
    const head = get(block, i);
    const tail = getBackwards(block, size - i);
    put(signal, half + i, f32x4.mul(get(window, i), head));
    putBackwards(signal, half - i, f32x4.mul(get(window, half + i), head));
    putBackwards(signal, half + size - i, f32x4.mul(get(window, size + i), tail));
    put(signal, half + size + i, f32x4.neg(f32x4.mul(get(window, size + half + i), tail)));
  }
}

export function matchTail(tail: usize, edge: usize, size: i32, window: usize): void {
  const half = size >> 1;
  for (let i = 0; i < size >> 2; i += 4) {
    const c = get(window, size + i);
    const d = get(window, size + half + i);
    const before = getBackwards(edge, -i);
    const miss = f32x4.sub(getBackwards(tail, half - i), productDifference(c, before, d, get(edge, i)));
    const error = f32x4.div(miss, productSum(c, c, d, d));
    putBackwards(edge, -i, accumulate(before, c, error));
    put(edge, i, f32x4.sub(get(edge, i), f32x4.mul(d, error)));
  }
}

export function addTreble(block: usize, size: i32, energies: usize): void {
  for (let part = 0, i = 0; part < 2; part++) {
    let sum = f32x4.splat(0);
    for (const end = i + (size >> 1); i < end; i += 8) {
      const steps = f32x4.sub(oddLanes(get(block, i), get(block, i + 4)), evenLanes(get(block, i), get(block, i + 4)));
      sum = accumulate(sum, steps, steps);
    }
    store<f32>(at(energies, part), load<f32>(at(energies, part)) + laneSum(sum));
  }
}
