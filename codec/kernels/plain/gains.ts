/** Far above what full scale gives. It keeps a foreign packet's samples finite. */
const MAX_ENERGY = 1e7;

/** What `weighEnergies` takes and gives, each with a value for every segment. */
export interface EnergyClues {
  readonly widths: Float32Array;
  /** The coarse gain, the quantiser's step, and the energies of the quantiser's values and of the whole shape. */
  readonly amplitudes: Float32Array;
  readonly steps: Float32Array;
  readonly indexEnergies: Float32Array;
  readonly shapeEnergies: Float32Array;
  /** How much of the quantiser's error is lost energy, and how uncertain the coarse gain is. */
  readonly lostShares: Float32Array;
  readonly cellDoubts: Float32Array;
  /** The tables' `distortion`, `errorDoubt`, `missingDoubt` and `refinement`. */
  readonly weights: Float32Array;
}

/**
 * Weighs what a segment's coarse gain and its own coefficients say of its energy. `doubts` gets the relative step for
 * refining it. It may write three values more.
 */
export function weighEnergies(clues: EnergyClues, count: number, energies: Float32Array, doubts: Float32Array): void {
  const { weights } = clues;
  for (let segment = 0; segment < count; segment++) {
    const width = clues.widths[segment];
    const variance = clues.amplitudes[segment] ** 2;
    const stepPower = clues.steps[segment] ** 2;
    const coded = stepPower * clues.indexEnergies[segment];
    const shape = clues.shapeEnergies[segment];
    const cellDoubt = clues.cellDoubts[segment];
    // Where the step is fine the error is the quantiser's; where it is coarse, the error is the whole residual.
    const coarseness = (weights[0] * stepPower) / (variance + weights[0] * stepPower + 1e-60);
    const error = variance * coarseness;
    const lost = width * error * (coarseness + clues.lostShares[segment] * (1 - coarseness));
    const own = coded + lost;
    const ownDoubt = (error * (4 * coded + weights[1] * width * error)) / (own * own + 1e-90);
    const missing = lost + ((Math.min(4 * own, width * variance) - own) * ownDoubt) / (ownDoubt + cellDoubt);
    const energy = Math.max(0.5 * shape, shape + missing);
    const doubt = (4 * shape * error + weights[2] * missing * missing) / (energy * energy + 1e-90);
    energies[segment] = Math.min(MAX_ENERGY, energy);
    doubts[segment] = weights[3] * Math.sqrt((doubt * cellDoubt) / (doubt + cellDoubt));
  }
}

/**
 * Fills `winners` with `rounds` indices of up to 64 `claims`. The highest claim wins, or the first of equal ones, and
 * then falls by `drop`. The claims, and three values more, are used up.
 */
export function rankClaims(claims: Int32Array, count: number, drop: number, rounds: number, winners: Int32Array): void {
  for (let round = 0; round < rounds; round++) {
    let best = 0;
    for (let other = 1; other < count; other++) if (claims[other] > claims[best]) best = other;
    winners[round] = best;
    claims[best] -= drop;
  }
}
