// The shapes: trellis-coded quantisation. The state of a trellis lets each bin use either the even or the odd
// multiples of the step, and the encoder looks for the best path. That leaves less error than rounding.
import { codeExcess } from '../entropy/integers.js';
import type { RangeDecoder, RangeEncoder } from '../entropy/range-coder.js';
import { SUBSETS } from '../kernels/tables.js';
import { ESCAPE, lowBitsOf, rowOf } from './coefficient-model.js';
import { frame, MAX_BINS } from './frame.js';
import type { Mode } from './mode.js';

/** An encoder's indices stay under this, and a foreign packet's are held to it. */
const MAX_INDEX = 1 << 22;
/** The signs follow all the indices, this many at a time. */
const SIGNS_AT_ONCE = 12;

/** For state s and the lowest bit b of an index, entry 2s + b is twice the next state, plus 1 if its points are odd. */
const MOVES = Uint8Array.from({ length: SUBSETS.length }, (_, at) => {
  const branch = at & ~1;
  const subset = (2 * (at & 1) - (SUBSETS[branch] & 1)) & 3;
  const next = (SUBSETS[branch] === subset ? branch : branch + 1) & 63;
  return 2 * next + (SUBSETS[2 * next] & 1);
});

/** The bins that have a sign. */
const signed = new Int32Array(MAX_BINS + 1);

// Most of a packet's symbols pass through here, so each direction has a loop of its own, which is faster.

/** Writes `frame.points` with the signs of `residual`, and fills `frame.quantised`. */
export function writeCoefficients(coder: RangeEncoder, mode: Mode, residual: Float32Array): void {
  const { points, quantised, classes } = frame;
  const { order, edges } = mode;
  const { distributions } = mode.model;
  const escape = ESCAPE;
  let count = 0;
  quantised.fill(0, 0, edges[order.length]);
  for (let turn = 0; turn < order.length; turn++) {
    const segment = order[turn];
    if (classes[segment] < 0) continue;
    const lowBits = lowBitsOf(classes[segment]);
    const row = 2 * rowOf(classes[segment]);
    for (let bin = edges[segment], end = edges[segment + 1]; bin < end; bin++) {
      const point = points[bin];
      const high = point >> (lowBits + 1);
      coder.symbol(high < escape ? high : escape, distributions[row + 1 - (point & 1)]);
      if (high >= escape) codeExcess(coder, high - escape);
      if (lowBits > 0) coder.uniform((point >> 1) - (high << lowBits), 1 << lowBits);
      signed[count] = bin;
      count += (1 - point) >>> 31;
    }
  }
  for (let first = 0; first < count; first += SIGNS_AT_ONCE) {
    const end = Math.min(count, first + SIGNS_AT_ONCE);
    let signs = 0;
    for (let i = first; i < end; i++) {
      const negative = +(residual[signed[i]] < 0);
      quantised[signed[i]] = Math.imul(points[signed[i]] - 1, 1 - 2 * negative);
      signs = (signs << 1) | negative;
    }
    coder.uniform(signs, 1 << (end - first));
  }
  frame.seed = coder.fingerprint();
}

/** Fills `frame.quantised`. */
export function readCoefficients(coder: RangeDecoder, mode: Mode): void {
  const { points, quantised, classes } = frame;
  const { order, edges } = mode;
  const { distributions } = mode.model;
  const escape = ESCAPE;
  let count = 0;
  let move = 0;
  quantised.fill(0, 0, edges[order.length]);
  for (let turn = 0; turn < order.length; turn++) {
    const segment = order[turn];
    if (classes[segment] < 0) continue;
    const lowBits = lowBitsOf(classes[segment]);
    const row = 2 * rowOf(classes[segment]);
    for (let bin = edges[segment], end = edges[segment + 1]; bin < end; bin++) {
      const odd = move & 1;
      let index = coder.symbol(0, distributions[row + odd]);
      if (index === escape) index = Math.min(escape + codeExcess(coder, 0), MAX_INDEX >> lowBits);
      if (lowBits > 0) index = (index << lowBits) + coder.uniform(0, 1 << lowBits);
      move = MOVES[move - odd + (index & 1)];
      points[bin] = 2 * index + 1 - odd;
      signed[count] = bin;
      count += (0 - index) >>> 31;
    }
  }
  for (let first = 0; first < count; first += SIGNS_AT_ONCE) {
    const end = Math.min(count, first + SIGNS_AT_ONCE);
    const signs = coder.uniform(0, 1 << (end - first));
    for (let i = first; i < end; i++) {
      quantised[signed[i]] = Math.imul(points[signed[i]] - 1, 1 - 2 * ((signs >> (end - 1 - i)) & 1));
    }
  }
  frame.seed = coder.fingerprint();
}
