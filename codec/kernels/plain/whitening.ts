// The whitening of `plus`, and its memory of powers and levels.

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

/**
 * Multiplies `bins` values of each of one or two channels by `detail`, into `first` and `second`, and gives the power of
 * each bin in all channels together. It may write three values more.
 */
export function unwhiten(
  whitened: Float32Array,
  detail: Float32Array,
  bins: number,
  channels: number,
  first: Float32Array,
  second: Float32Array,
  squares: Float32Array,
): void {
  for (let i = 0; i < bins; i++) squares[i] = (first[i] = whitened[i] * detail[i]) ** 2;
  for (let i = 0; channels > 1 && i < bins; i++) squares[i] += (second[i] = whitened[bins + i] * detail[i]) ** 2;
}

/** Moves `powers` towards the `squares` of so many channels, by `rate`/256. It may write three more. */
export function trackPowers(
  powers: Float32Array,
  squares: Float32Array,
  count: number,
  channels: number,
  rate: number,
): void {
  for (let i = 0; i < count; i++)
    powers[i] = ((256 - rate) * powers[i] + rate * (squares[i] + channels * MIN_POWER)) / 256;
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

/** What a memory of band levels works with. Levels are in octaves, and the memory's are over `means`. */
export interface LevelRules {
  readonly widths: Float32Array;
  readonly means: Float32Array;
  /** How far a mask falls from the band below to this one, and from this one to the band below. */
  readonly rises: Float32Array;
  readonly falls: Float32Array;
  /** The mask's share in the memory, how much of that is expected again, and how fast it learns. */
  readonly weights: Float32Array;
}

/** How far a band's remembered level may be from the others'. */
const MAX_RANGE = 10;

/** Gives the level to expect in each band, twice in a row: once for each channel. */
export function expectLevels(
  { means, rises, falls, weights }: LevelRules,
  count: number,
  memory: Float32Array,
  expected: Float32Array,
): void {
  for (let band = 0, mask = -Infinity; band < count; band++) {
    expected[band] = mask = Math.max(means[band] + memory[band], mask - rises[band]);
  }
  for (let band = count - 1, mask = -Infinity; band >= 0; band--) {
    mask = Math.max(expected[band], mask);
    const past = memory[band] + weights[0] * (mask - means[band] - memory[band]);
    expected[band] = expected[count + band] = means[band] + weights[1] * past;
    mask -= falls[band];
  }
}

const levels = new Float32Array(32);

/** Moves `memory` towards the shape of the band levels of `squares`. It may write three more. */
export function learnLevels(
  { widths, means, weights }: LevelRules,
  squares: Float32Array,
  edges: Int32Array,
  memory: Float32Array,
): void {
  const count = edges.length - 1;
  let sum = 0;
  for (let band = 0; band < count; band++) {
    let energy = 1e-24;
    for (let i = edges[band]; i < edges[band + 1]; i++) energy += squares[i];
    sum += levels[band] = 0.5 * Math.log2(energy / widths[band]) - means[band];
  }
  for (let band = 0; band < count; band++) {
    memory[band] += weights[2] * (Math.max(-MAX_RANGE, Math.min(MAX_RANGE, levels[band] - sum / count)) - memory[band]);
  }
}
