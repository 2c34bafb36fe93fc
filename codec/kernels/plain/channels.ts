// Kernels on the two channels of stereo.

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

/**
 * The energy of two channels in each band, one channel's after the other's, and their dot product. The second channel
 * begins where the bands end.
 */
export function measureChannels(
  spectra: Float32Array,
  edges: Int32Array,
  energies: Float32Array,
  crosses: Float32Array,
): void {
  const count = edges.length - 1;
  const bins = edges[count];
  for (let band = 0; band < count; band++) {
    let first = 0;
    let second = 0;
    let cross = 0;
    for (let bin = edges[band]; bin < edges[band + 1]; bin++) {
      first += spectra[bin] ** 2;
      second += spectra[bins + bin] ** 2;
      cross += spectra[bin] * spectra[bins + bin];
    }
    energies[band] = first;
    energies[count + band] = second;
    crosses[band] = cross;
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
