// Stereo. Each band is turned so that its first channel points at the loudest source, and the second holds the rest.
//
// Reads from `frame`: in an encoder, wantedEnergies. Writes: angles.
import type { SymbolCoder } from '../entropy/range-coder.js';
import { type HeapFloats, kernels } from '../kernels/index.js';
import { COSINES, SINES } from '../kernels/tables.js';
import type { Analysis } from './analysis.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';
import { angleRules } from './rules.js';

const { angles } = frame;

/** The values that an encoder remembers of where each band's sound came from, which keeps the image steady. */
export const directionCount = ({ bands, channels }: Mode): number =>
  channels > 1 ? 12 * Math.ceil(bands.count / 4) : 0;

/** Encoder only. */
export function chooseAngles({ bands, odds }: Mode, analysis: Analysis, directions: HeapFloats): void {
  kernels.chooseAngles(odds.angle, angleRules, analysis, bands.count, directions, angles);
}

export function codeAngles(coder: SymbolCoder, { bands, odds }: Mode): void {
  kernels.codeAngles(coder, odds.angle, bands.count, angles);
}

/** From left and right to the coded channels, or back: the step is its own inverse. */
export function rotate(mode: Mode, spectra: HeapFloats): void {
  kernels.reflectBands(spectra, mode.bands.edges, angles, COSINES, SINES);
}
