// Backward-adaptive whitening. Both ends remember the shape of the spectra that were decoded lately, band by band
// and bin by bin, and a packet codes the spectrum divided by a softened copy of that. So noise hides under steady
// tones at no cost in bits. Nothing here decides how a packet is parsed, and an error left by a lost packet decays.
//
// Reads from `frame`: short, attack. Writes: expected, detail, inverseDetail.
import { type HeapFloats, heapFloats, kernels } from '../kernels/index.js';
import { MAX_FRAME_SIZE } from '../stages/mdct.js';
import type { StateArea } from '../state.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';
import * as rules from './rules.js';

const { expectLevels, learnLevels, softenPowers, trackPowers, unwhiten } = kernels;
const { levelRules } = rules;

const { expected, detail, inverseDetail } = frame;
const squares = heapFloats(MAX_FRAME_SIZE);

export class Whitening {
  private readonly mode: Mode;
  /** Each band's level over the usual one, less the mean of all bands, in octaves. */
  readonly levels: HeapFloats;
  /** Each bin's average power, in all channels together. A zero on each side stands in for the missing neighbour. */
  readonly powers: HeapFloats;

  constructor(mode: Mode, state: StateArea) {
    this.mode = mode;
    this.levels = state.take(mode.bands.count);
    state.take(1);
    this.powers = state.take(mode.bins + 1);
  }

  forget(): void {
    this.levels.fill(0);
    this.powers.fill(0);
  }

  /** Sets `frame.expected`, `frame.detail` and `frame.inverseDetail`. */
  expect(): void {
    const { tables, bands, bins } = this.mode;
    const { levels, powers } = this;
    expectLevels(levelRules, bands.count, levels, expected);
    powers[bins] = 0;
    softenPowers(powers, bands.edges, tables.detailBlur, tables.detailFloor, detail, inverseDetail);
    for (let bin = 0; frame.short && bin < bins; bin += 2) {
      const mean = (detail[bin] + detail[Math.min(bins - 1, bin + 1)]) / 2;
      detail[bin] = mean / (1 << frame.attack);
      detail[bin + 1] = mean;
      inverseDetail[bin] = 1 / detail[bin];
      inverseDetail[bin + 1] = 1 / mean;
    }
  }

  /** Undoes the whitening of a decoded frame, into `spectra`, and remembers the result. */
  undo(whitened: HeapFloats, spectra: readonly HeapFloats[]): void {
    const { tables, resolution, bands, bins, channels } = this.mode;
    unwhiten(whitened, detail, bins, channels, spectra[0], spectra[1], squares);
    if (!frame.short) trackPowers(this.powers, squares, bins, channels, tables.detailRate[resolution]);
    learnLevels(levelRules, squares, bands.edges, this.levels);
  }
}
