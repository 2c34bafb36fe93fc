// Kernels that work on a spectrum band by band.

/** The dot product of `a` and `b` in each band. */
export function bandProducts(a: Float32Array, b: Float32Array, edges: Int32Array, products: Float32Array): void {
  for (let band = 0; band < edges.length - 1; band++) {
    let sum = 0;
    for (let i = edges[band]; i < edges[band + 1]; i++) sum += a[i] * b[i];
    products[band] = sum;
  }
}

/** Multiplies each band by its gain. `target` must not be `source`. */
export function scaleBands(source: Float32Array, gains: Float32Array, edges: Int32Array, target: Float32Array): void {
  for (let band = 0; band < edges.length - 1; band++) {
    for (let i = edges[band]; i < edges[band + 1]; i++) target[i] = source[i] * gains[band];
  }
}

/** As `scaleBands`, and gives each band's energy before and after. It may write three values past the bands. */
export function scaleAndMeasure(
  source: Float32Array,
  gains: Float32Array,
  edges: Int32Array,
  target: Float32Array,
  before: Float32Array,
  after: Float32Array,
): void {
  scaleBands(source, gains, edges, target);
  bandProducts(source, source, edges, before);
  bandProducts(target, target, edges, after);
}

/** Copies `count` values, scaled to a norm of `top / bottom`: two integers, since a fraction would be allocated. */
export function normalise(
  source: Float32Array,
  from: number,
  target: Float32Array,
  to: number,
  count: number,
  top: number,
  bottom: number,
): void {
  let energy = 1e-30;
  for (let i = 0; i < count; i++) energy += source[from + i] * source[from + i];
  const gain = top / bottom / Math.sqrt(energy);
  for (let i = 0; i < count; i++) target[to + i] = gain * source[from + i];
}

/** Adds each band of `a` and of `b`, times their gains. `target` may be either. */
export function mixBands(
  a: Float32Array,
  aGains: Float32Array,
  b: Float32Array,
  bGains: Float32Array,
  edges: Int32Array,
  target: Float32Array,
): void {
  for (let band = 0; band < edges.length - 1; band++) {
    for (let i = edges[band]; i < edges[band + 1]; i++) target[i] = a[i] * aGains[band] + b[i] * bGains[band];
  }
}

/** Adds noise of each band's energy, if that is positive, where `quantised` is zero. Only the signs are random. */
export function fillZeros(
  quantised: Float32Array,
  edges: Int32Array,
  energies: Float32Array,
  seed: number,
  target: Float32Array,
): void {
  for (let band = 0; band < edges.length - 1; band++) {
    if (!(energies[band] > 0)) continue;
    let zeros = 0;
    for (let i = edges[band]; i < edges[band + 1]; i++) if (quantised[i] === 0) zeros++;
    const amplitude = Math.sqrt(energies[band] / Math.max(1, zeros));
    for (let i = edges[band]; i < edges[band + 1]; i++) {
      const mixed = Math.imul(seed + i, 0x9e3779b1);
      if (quantised[i] === 0) target[i] += Math.imul(mixed ^ (mixed >>> 15), 0x2c1b3c6d) < 0 ? -amplitude : amplitude;
    }
  }
}
