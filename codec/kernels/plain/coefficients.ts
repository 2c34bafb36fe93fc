// The range coding of a frame's coefficients, which are most of a packet's symbols. For each row of rates, the
// odds have the even and then the odd quantiser's.
import { codeExcess } from '../../entropy/integers.js';
import type { RangeDecoder, RangeEncoder } from '../../entropy/range-coder.js';
import { ESCAPE, MAX_BINS, type Odds, RATE_ROW, RUN_FIELDS } from '../tables.js';

/** An encoder's indices stay under this, and a corrupt packet's are clamped to it. */
const MAX_INDEX = 1 << 22;
/** The signs follow all the indices, this many at a time. */
const SIGNS_AT_ONCE = 12;

/** The bins that have a sign. */
const signed = new Int32Array(MAX_BINS);

/** Writes `points`, as `searchTrellis` gives them, with the signs of `values`. The runs' bins of `quantised` get both. */
export function writeCoefficients(
  coder: RangeEncoder,
  { distributions }: Odds,
  runs: Int32Array,
  runCount: number,
  points: Int32Array,
  values: Float32Array,
  quantised: Float32Array,
): void {
  let count = 0;
  for (let at = 0; at < RUN_FIELDS * runCount; at += RUN_FIELDS) {
    const row = (2 * runs[at + 2]) / RATE_ROW;
    const lowBits = runs[at + 3];
    for (let bin = runs[at], end = bin + runs[at + 1]; bin < end; bin++) {
      const point = points[bin];
      const high = point >> (lowBits + 1);
      coder.symbol(Math.min(high, ESCAPE), distributions[row + 1 - (point & 1)]);
      if (high >= ESCAPE) codeExcess(coder, high - ESCAPE);
      if (lowBits > 0) coder.uniform((point >> 1) - (high << lowBits), 1 << lowBits);
      quantised[bin] = Math.max(0, point - 1);
      if (point > 1) signed[count++] = bin;
    }
  }
  for (let first = 0; first < count; first += SIGNS_AT_ONCE) {
    const end = Math.min(count, first + SIGNS_AT_ONCE);
    let signs = 0;
    for (let i = first; i < end; i++) {
      const negative = +(values[signed[i]] < 0);
      quantised[signed[i]] *= 1 - 2 * negative;
      signs = (signs << 1) | negative;
    }
    coder.uniform(signs, 1 << (end - first));
  }
}

/** Fills the runs' bins of `quantised`. */
export function readCoefficients(
  coder: RangeDecoder,
  { distributions }: Odds,
  runs: Int32Array,
  runCount: number,
  quantised: Float32Array,
): void {
  let count = 0;
  let state = 0;
  for (let at = 0; at < RUN_FIELDS * runCount; at += RUN_FIELDS) {
    const row = (2 * runs[at + 2]) / RATE_ROW;
    const lowBits = runs[at + 3];
    for (let bin = runs[at], end = bin + runs[at + 1]; bin < end; bin++) {
      const odd = ((state >> 1) ^ (state >> 3)) & 1;
      let index = coder.symbol(0, distributions[row + odd]);
      if (index === ESCAPE) index = Math.min(ESCAPE + codeExcess(coder, 0), MAX_INDEX >> lowBits);
      if (lowBits > 0) index = (index << lowBits) + coder.uniform(0, 1 << lowBits);
      state = ((state << 1) | ((index ^ odd ^ state ^ (state >> 5)) & 1)) & 63;
      quantised[bin] = Math.max(0, 2 * index - odd);
      if (index > 0) signed[count++] = bin;
    }
  }
  for (let first = 0; first < count; first += SIGNS_AT_ONCE) {
    const end = Math.min(count, first + SIGNS_AT_ONCE);
    const signs = coder.uniform(0, 1 << (end - first));
    for (let i = first; i < end; i++) quantised[signed[i]] *= 1 - 2 * ((signs >> (end - 1 - i)) & 1);
  }
}
