/** Keeps powers clear of denormal numbers, and is far below any sound. */
const MIN_POWER = 1e-28;

/** Multiplies `count` values by as many factors. It may write three more. */
export function multiply(
  source: Float32Array,
  from: number,
  factors: Float32Array,
  target: Float32Array,
  to: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) target[to + i] = source[from + i] * factors[i];
}

/** Moves `powers` towards the squares of `spectrum`, with weights in 256ths. It may write three more. */
export function trackPowers(
  powers: Float32Array,
  spectrum: Float32Array,
  count: number,
  keep: number,
  take: number,
): void {
  for (let i = 0; i < count; i++) powers[i] = (keep * powers[i] + take * (spectrum[i] ** 2 + MIN_POWER)) / 256;
}

/**
 * Adds `blur`/256 of both neighbours to each power, divides by the band's mean, adds `floor`/256, and gives the fourth
 * root and its inverse. `powers` has zeros on both sides of the bands. It may write three values more.
 */
export function softenPowers(
  powers: Float32Array,
  edges: Int32Array,
  blur: number,
  floor: number,
  roots: Float32Array,
  inverses: Float32Array,
): void {
  for (let band = 0; band < edges.length - 1; band++) {
    let sum = 0;
    for (let i = edges[band]; i < edges[band + 1]; i++) {
      sum += roots[i] = powers[i] + (blur / 256) * ((i > 0 ? powers[i - 1] : 0) + powers[i + 1]) + MIN_POWER;
    }
    const scale = (edges[band + 1] - edges[band]) / sum;
    for (let i = edges[band]; i < edges[band + 1]; i++) {
      roots[i] = Math.sqrt(Math.sqrt(roots[i] * scale + floor / 256));
      inverses[i] = 1 / roots[i];
    }
  }
}
