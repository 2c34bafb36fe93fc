// Twin of ../plain/channels.ts.
import {
  at,
  evenLanes,
  get,
  getSplat,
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
    const end = load<i32>(at(edges, band + 1));
    for (let i = load<i32>(at(edges, band)); i < end; i += 4) {
      put(work, i, productSum(cosine, get(spectra, i), sine, get(seconds, i)));
      put(newSeconds, i, productDifference(sine, get(spectra, i), cosine, get(seconds, i)));
    }
  }
  for (let i = 0; i < bins; i += 4) {
    const from = min(i, bins - 4);
    put(spectra, from, get(work, from));
    put(seconds, from, get(newSeconds, from));
  }
}
