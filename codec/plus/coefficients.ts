// The shapes: trellis-coded quantisation. The state of a trellis lets each bin use either the even or the odd
// multiples of the step, and the encoder looks for the best path. That is about 1 dB better than rounding.
import { codeExcess } from '../entropy/integers.js';
import type { SymbolCoder } from '../entropy/range-coder.js';
import { SUBSETS } from '../kernels/tables.js';
import { ESCAPE, lowBitsOf, rowOf } from './coefficient-model.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';

/** An encoder stays under this, and a foreign packet is held to it. */
const MAX_SYMBOL_AND_LOW_BITS = 1 << 22;

/** For state s and the lowest bit b of an index, entry 2s + b is twice the next state, plus 1 if its points are odd. */
const MOVES = Uint8Array.from({ length: SUBSETS.length }, (_, at) => {
  const branch = at & ~1;
  const subset = (2 * (at & 1) - (SUBSETS[branch] & 1)) & 3;
  const next = (SUBSETS[branch] === subset ? branch : branch + 1) & 63;
  return 2 * next + (SUBSETS[2 * next] & 1);
});

/** Codes `frame.points` with the signs of `residual`, which a decoder lacks, and fills `frame.quantised`. */
export function codeCoefficients(coder: SymbolCoder, mode: Mode, residual: Float32Array | null): void {
  const { points, quantised, classes } = frame;
  const { order, edges } = mode;
  let move = 0;
  for (let turn = 0; turn < order.length; turn++) {
    const segment = order[turn];
    const end = edges[segment + 1];
    if (classes[segment] < 0) {
      for (let bin = edges[segment]; bin < end; bin++) quantised[bin] = 0;
      continue;
    }
    const lowBits = lowBitsOf(classes[segment]);
    const row = 2 * rowOf(classes[segment]);
    for (let bin = edges[segment]; bin < end; bin++) {
      const odd = move & 1;
      const wanted = residual ? points[bin] >> 1 : 0;
      let index = coder.symbol(Math.min(wanted >> lowBits, ESCAPE), mode.model.distributions[row + odd]);
      if (index === ESCAPE) {
        index = Math.min(ESCAPE + codeExcess(coder, (wanted >> lowBits) - ESCAPE), MAX_SYMBOL_AND_LOW_BITS >> lowBits);
      }
      if (lowBits > 0) index = (index << lowBits) + coder.uniform(wanted & ((1 << lowBits) - 1), 1 << lowBits);
      move = MOVES[move - odd + (index & 1)];
      if (index === 0) quantised[bin] = 0;
      else quantised[bin] = (2 * index - odd) * (1 - 2 * coder.bit(residual ? +(residual[bin] < 0) : 0));
    }
  }
  frame.seed = coder.fingerprint();
}
