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
