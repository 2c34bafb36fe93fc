// Backward-adaptive whitening. Both ends remember the shape of the spectra that were decoded lately, band by band
// and bin by bin, and a packet codes the spectrum divided by a softened copy of that. So noise hides under steady
// tones at no cost in bits. Nothing here decides how a packet is parsed, and a wrong memory fades by itself.
import { type HeapFloats, heapFloats, kernels } from '../kernels/index.js';
import { MAX_BANDS } from '../stages/bands.js';
import type { StateArea } from '../state.js';
import { frame } from './frame.js';
import type { Mode } from './mode.js';
import { levelRules } from './resident.js';

const { expected, detail, inverseDetail } = frame;
const energies = [heapFloats(MAX_BANDS), heapFloats(MAX_BANDS)];
const NO_ENERGIES = heapFloats(MAX_BANDS);

export class Whitening {
  private readonly mode: Mode;
  /** Each band's level over the usual one, less the mean of all bands, in octaves. */
  private readonly levels: HeapFloats;
  /** Each bin's power, in all channels together, between two zeros. */
  private readonly powers: HeapFloats;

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
    kernels.expectLevels(levelRules, bands.count, levels, expected);
    powers[bins] = 0;
    kernels.softenPowers(powers, bands.edges, tables.detailBlur, tables.detailFloor, detail, inverseDetail);
    for (let bin = 0; frame.short && bin < bins; bin += 2) {
      const mean = (detail[bin] + detail[Math.min(bins - 1, bin + 1)]) / 2;
      detail[bin] = mean / (1 << frame.attack);
      detail[bin + 1] = mean;
      inverseDetail[bin] = 1 / detail[bin];
      inverseDetail[bin + 1] = 1 / mean;
    }
  }

  /** Takes in one channel of a decoded frame, after `expect`. The last channel is followed by `finish`. */
  learn(spectrum: HeapFloats, channel: number): void {
    const { tables, resolution, bands, bins } = this.mode;
    kernels.bandProducts(spectrum, spectrum, bands.edges, energies[channel]);
    const rate = tables.detailRate[resolution];
    if (!frame.short) kernels.trackPowers(this.powers, spectrum, bins, channel > 0 ? 256 : 256 - rate, rate);
  }

  finish(): void {
    const { bands, channels } = this.mode;
    kernels.learnLevels(levelRules, bands.count, energies[0], channels > 1 ? energies[1] : NO_ENERGIES, this.levels);
  }
}
