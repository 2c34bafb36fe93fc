// Stereo. Each band is turned so that its first channel points at the loudest source, and the second holds the rest.
import { BIT } from '../entropy/cost.js';
import { symbolCost, toSigned, toSymbol } from '../entropy/distribution.js';
import { codeIfRoom } from '../entropy/integers.js';
import type { SymbolCoder } from '../entropy/range-coder.js';
import { type HeapFloats, heapFloats, kernels } from '../kernels/index.js';
import { MAX_BANDS } from '../stages/bands.js';
import type { Analysis } from './analysis.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';

/** Steps in half a turn: 0 is left, 4 the centre, 8 right, and 12 the centre in opposite phase. */
const ANGLES = 16;
const CENTRE = 4;
const COSINES = heapFloats(2 * ANGLES);
const SINES = heapFloats(2 * ANGLES);
COSINES.forEach((_, i) => (COSINES[i] = i % ANGLES === ANGLES / 2 ? 0 : Math.cos((Math.PI * i) / ANGLES)));
SINES.forEach((_, i) => (SINES[i] = COSINES[(i + 1.5 * ANGLES) % (2 * ANGLES)]));

const { angles } = frame;
const crosses = heapFloats(MAX_BANDS);

const turnSymbol = (from: number, to: number): number => toSymbol(((to - from) << 28) >> 28);

/** Whether the coded channels are nearly left and right, which mask each other least. */
export const isNearOneSide = (band: number): boolean => ((angles[band] + 1) & 7) < 3;

/** Encoder only. `directions` remembers where each band's sound came from, which keeps the image steady. */
export function chooseAngles(mode: Mode, { target, energies, noises }: Analysis, directions: Float32Array): void {
  const { tables } = mode;
  const { count, edges } = mode.bands;
  kernels.crossChannels(target, edges, crosses);
  for (let band = 0, last = CENTRE, context = 0; band < count; band++) {
    const left = energies[band];
    const right = energies[count + band];
    const keep = 1 - tables.angleRate;
    // The tiny terms keep denormal numbers away.
    const total = (directions[3 * band] = keep * directions[3 * band] + left + right + 1e-30);
    // The direction is a point in the unit circle, at twice the angle.
    const x = (directions[3 * band + 1] = keep * directions[3 * band + 1] + left - right + 1e-34) / total;
    const y = (directions[3 * band + 2] = keep * directions[3 * band + 2] + 2 * crosses[band] + 1e-34) / total;

    const kept = x * COSINES[2 * last] + y * SINES[2 * last];
    const whole = (1.002 + Math.min(0.5, noises[band] / (left + right + 1e-30))) ** 2;
    const rest = whole - kept * Math.abs(kept);
    const worth = (mode.widths[band] * BIT) / tables.angleRateWeight;
    let angle = last;
    // This bound on the saving settles most bands without an arc tangent and a logarithm.
    if (worth * Math.LOG2E * (rest / (whole - x * x - y * y) - 1) > mode.leastTurnCosts[context]) {
      const ideal = Math.floor((Math.atan2(y, x) * ANGLES) / (2 * Math.PI) + 0.5) & (ANGLES - 1);
      const turned = x * COSINES[2 * ideal] + y * SINES[2 * ideal];
      const odds = mode.distributions.angle[context];
      const price = symbolCost(odds, turnSymbol(last, ideal)) - symbolCost(odds, 0);
      if (worth * Math.log2(rest / (whole - turned * turned)) > price) angle = ideal;
    }
    context = angle === last ? 1 : 2;
    angles[band] = last = angle;
  }
}

export function codeAngles(coder: SymbolCoder, mode: Mode): void {
  for (let band = 0, last = CENTRE, context = 0; band < mode.bands.count; band++) {
    const turn = toSigned(codeIfRoom(coder, turnSymbol(last, angles[band]), mode.distributions.angle[context]));
    angles[band] = last = (last + turn) & (ANGLES - 1);
    context = turn === 0 ? 1 : 2;
  }
}

/** From left and right to the coded channels, or back: the step is its own inverse. */
export function rotate(mode: Mode, spectra: HeapFloats): void {
  kernels.reflectBands(spectra, mode.bands.edges, angles, COSINES, SINES);
}
