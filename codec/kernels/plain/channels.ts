/** Splits `count` pairs, a multiple of 4, into two channels from `start` on. */
export function deinterleave(
  pairs: Float32Array,
  count: number,
  left: Float32Array,
  right: Float32Array,
  start: number,
): void {
  for (let i = 0; i < count; i++) {
    left[start + i] = pairs[2 * i];
    right[start + i] = pairs[2 * i + 1];
  }
}

export function interleave(left: Float32Array, right: Float32Array, count: number, pairs: Float32Array): void {
  for (let i = 0; i < count; i++) {
    pairs[2 * i] = left[i];
    pairs[2 * i + 1] = right[i];
  }
}

/** The dot product of two channels in each band. The second begins where the bands end. */
export function crossChannels(spectra: Float32Array, edges: Int32Array, products: Float32Array): void {
  const bins = edges[edges.length - 1];
  for (let band = 0; band < edges.length - 1; band++) {
    let sum = 0;
    for (let bin = edges[band]; bin < edges[band + 1]; bin++) sum += spectra[bin] * spectra[bins + bin];
    products[band] = sum;
  }
}

/** Reflects each band of two such channels. `angles` has each band's index into `cosines` and `sines`. */
export function reflectBands(
  spectra: Float32Array,
  edges: Int32Array,
  angles: Int32Array,
  cosines: Float32Array,
  sines: Float32Array,
): void {
  const bins = edges[edges.length - 1];
  for (let band = 0; band < edges.length - 1; band++) {
    const cosine = cosines[angles[band]];
    const sine = sines[angles[band]];
    for (let bin = edges[band]; bin < edges[band + 1]; bin++) {
      const first = spectra[bin];
      const second = spectra[bins + bin];
      spectra[bin] = cosine * first + sine * second;
      spectra[bins + bin] = sine * first - cosine * second;
    }
  }
}
