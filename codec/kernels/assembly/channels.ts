// Twin of ../plain/channels.ts.
import {
  accumulate,
  at,
  evenLanes,
  firstBytes,
  get,
  getSplat,
  laneSum,
  laneSums,
  oddLanes,
  productDifference,
  productSum,
  put,
  zipHigh,
  zipLow,
} from '../../../dsp/kernels/assembly/vectors';

export function deinterleave(pairs: usize, count: i32, left: usize, right: usize): void {
  for (let i = 0; i < count; i += 4) {
    put(left, i, evenLanes(get(pairs, 2 * i), get(pairs, 2 * i + 4)));
    put(right, i, oddLanes(get(pairs, 2 * i), get(pairs, 2 * i + 4)));
  }
}

export function interleave(left: usize, right: usize, count: i32, pairs: usize): void {
  for (let i = 0; i < count; i += 4) {
    put(pairs, 2 * i, zipLow(get(left, i), get(right, i)));
    put(pairs, 2 * i + 4, zipHigh(get(left, i), get(right, i)));
  }
}

export function measureChannels(spectra: usize, edges: usize, bandCount: i32, energies: usize, crosses: usize): void {
  const apart = load<usize>(at(edges, bandCount)) << 2;
  for (const last = at(edges, bandCount); edges < last; edges += 4, energies += 4, crosses += 4) {
    const lastVector = at(spectra, load<i32>(edges, 4) - 4);
    let from = at(spectra, load<i32>(edges));
    let firsts = f32x4.splat(0);
    let seconds = firsts;
    let products = firsts;
    for (; from < lastVector; from += 16) {
      const first = v128.load(from);
      const second = v128.load(from + apart);
      firsts = accumulate(firsts, first, first);
      seconds = accumulate(seconds, second, second);
      products = accumulate(products, first, second);
    }
    const inside = firstBytes(lastVector + 16 - from);
    const first = v128.and(v128.load(from), inside);
    const second = v128.and(v128.load(from + apart), inside);
    const sums = laneSums(accumulate(firsts, first, first), accumulate(seconds, second, second));
    store<f32>(energies, f32x4.extract_lane(sums, 0));
    v128.store32_lane(at(energies, bandCount), sums, 1);
    store<f32>(crosses, laneSum(accumulate(products, first, second)));
  }
}

export function reflectBands(
  spectra: usize,
  edges: usize,
  bandCount: i32,
  angles: usize,
  cosines: usize,
  sines: usize,
  work: usize,
): void {
  // A vector may spill into the next band, so the results are gathered aside, the second channel's after a gap.
  const bins = load<i32>(at(edges, bandCount));
  const seconds = at(spectra, bins);
  const newSeconds = at(work, bins + 4);
  for (let band = 0; band < bandCount; band++) {
    const cosine = getSplat(cosines, load<i32>(at(angles, band)));
    const sine = getSplat(sines, load<i32>(at(angles, band)));
    const end = load<usize>(at(edges, band + 1)) << 2;
    for (let i = load<usize>(at(edges, band)) << 2; i < end; i += 16) {
      const first = v128.load(spectra + i);
      const second = v128.load(seconds + i);
      v128.store(work + i, productSum(cosine, first, sine, second));
      v128.store(newSeconds + i, productDifference(sine, first, cosine, second));
    }
  }
  const lastVector = (<usize>(bins - 4)) << 2;
  for (let i: usize = 0; i < lastVector; i += 16) {
    v128.store(spectra + i, v128.load(work + i));
    v128.store(seconds + i, v128.load(newSeconds + i));
  }
  v128.store(spectra + lastVector, v128.load(work + lastVector));
  v128.store(seconds + lastVector, v128.load(newSeconds + lastVector));
}
