// The shapes: trellis-coded quantisation. The state of a trellis lets each bin use either the even or the odd
// multiples of the step, and the encoder looks for the best path. That leaves less error than rounding.
//
// Reads from `frame`: runs, runCount, and in an encoder points. Writes: quantised, seed.
import type { RangeDecoder, RangeEncoder } from '../entropy/range-coder.js';
import { type HeapFloats, kernels } from '../kernels/index.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';

const { clear } = kernels;

// `kernels` is looked up at each call here, so that the trainer can put the plain writer in its place.
const { points, quantised, runs } = frame;

/** Writes `frame.points` with the signs of `residual`, and fills `frame.quantised`. */
export function writeCoefficients(coder: RangeEncoder, mode: Mode, residual: HeapFloats): void {
  clear(quantised, 0, mode.channels * mode.bins);
  kernels.writeCoefficients(coder, mode.model, runs, frame.runCount, points, residual, quantised);
  frame.seed = coder.fingerprint();
}

/** Fills `frame.quantised`. */
export function readCoefficients(coder: RangeDecoder, mode: Mode): void {
  clear(quantised, 0, mode.channels * mode.bins);
  kernels.readCoefficients(coder, mode.model, runs, frame.runCount, quantised);
  frame.seed = coder.fingerprint();
}
