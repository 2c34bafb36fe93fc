// Kaiser-windowed sinc filters, tabulated finely enough that the nearest phase will do.
import { type HeapFloats, heapFloats } from './kernels/index.js';
import { VECTOR_TAPS } from './kernels/constants.js';

const PHASES = 1024;
const KAISER_BETA = 7.5;

export interface SincKernel {
  /** Input samples used on each side of an output sample. Even. */
  readonly reach: number;
  /** `PHASES + 1` rows of `2 * reach` weights. */
  readonly weights: Float32Array;
  /** The same, if they are on the heap. */
  readonly heapWeights: HeapFloats | undefined;
}

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-9; k++) {
    term *= (x * x) / (4 * k * k);
    sum += term;
  }
  return sum;
}

/** The heap has room for one table: that for drift, which any stream may need, and most of all on a busy server. */
function design(reach: number, cutoff: number, onHeap: boolean): SincKernel {
  const taps = 2 * reach;
  const heapWeights = onHeap ? heapFloats((PHASES + 1) * taps) : undefined;
  const weights = heapWeights ?? new Float32Array((PHASES + 1) * taps);
  for (let phase = 0; phase <= PHASES / 2; phase++) {
    const row = weights.subarray(phase * taps, (phase + 1) * taps);
    let sum = 0;
    for (let tap = 0; tap < taps; tap++) {
      const distance = tap - (reach - 1) - phase / PHASES;
      const angle = Math.PI * cutoff * distance;
      const taper = besselI0(KAISER_BETA * Math.sqrt(1 - (distance / reach) ** 2));
      row[tap] = taper * (angle === 0 ? 1 : Math.sin(angle) / angle);
      sum += row[tap];
    }
    for (let tap = 0; tap < taps; tap++) row[tap] /= sum;
    // The second half of the table is the first, mirrored.
    weights.set(row.toReversed(), (PHASES - phase) * taps);
  }
  return { reach, weights, heapWeights };
}

const designed = new Map<number, SincKernel>();

/** The filter for reading `step` input samples for each output sample. */
export function sincKernel(step: number): SincKernel {
  const key = step < 1 ? 0 : step;
  let kernel = designed.get(key);
  if (!kernel) {
    // At equal rates nothing can alias. The full band makes phase 0 a plain copy, so the two can alternate unheard.
    const widening = Math.max(1, step);
    kernel =
      step === 1 ? design(VECTOR_TAPS / 2, 1, true) : design(2 * Math.ceil(12 * widening), 0.94 / widening, false);
    designed.set(key, kernel);
  }
  return kernel;
}
