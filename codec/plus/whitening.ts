// Backward-adaptive whitening. Both ends remember the shape of the spectra that were decoded lately, band by band
// and bin by bin, and a packet codes the spectrum divided by a softened copy of that. So noise hides under steady
// tones at no cost in bits. Nothing here decides how a packet is parsed, and a wrong memory fades by itself.
import { heapFloats, kernels } from '../kernels/index.js';
import { MAX_BANDS } from '../stages/bands.js';
import { MAX_FRAME_SIZE } from '../stages/mdct.js';
import { frame, OCTAVE } from './frame.js';
import type { Mode } from './mode.js';

/** How far a band's remembered level may be from the others', in octaves. */
const MAX_RANGE = 10;

const mask = new Float32Array(MAX_BANDS);
const powers = heapFloats(MAX_FRAME_SIZE + 1);
const products = heapFloats(MAX_BANDS);
const energies = new Float32Array(MAX_BANDS);
const latest = heapFloats(MAX_BANDS);

export class Whitening {
  readonly state: readonly Float32Array[];
  private readonly mode: Mode;
  /** Each band's level over the usual one, less the mean of all bands, in octaves. */
  private readonly levels: Float32Array;
  /** Each bin's power, in all channels together. */
  private readonly powers: Float32Array;
  private readonly newPowers: Float32Array;

  constructor(mode: Mode) {
    this.mode = mode;
    this.levels = new Float32Array(mode.bands.count);
    this.powers = new Float32Array(mode.bins);
    this.newPowers = powers.subarray(0, mode.bins);
    this.state = [this.levels, this.powers];
  }

  forget(): void {
    this.levels.fill(0);
    this.powers.fill(0);
  }

  /** Sets `frame.expected`, `frame.detail` and `frame.inverseDetail`. */
  expect(): void {
    const { tables, distances, meanLevels, resolution, bins } = this.mode;
    const { count, edges } = this.mode.bands;
    const { levels } = this;
    const { expected, detail, inverseDetail } = frame;
    const rise = tables.memoryRise / OCTAVE;
    const fall = tables.memoryFall / OCTAVE;
    for (let band = 0; band < count; band++) {
      const own = meanLevels[band] + levels[band];
      mask[band] = band > 0 ? Math.max(own, mask[band - 1] - rise * distances[band]) : own;
    }
    for (let band = count - 1; band >= 0; band--) {
      if (band < count - 1) mask[band] = Math.max(mask[band], mask[band + 1] - fall * distances[band + 1]);
      const past = levels[band] + tables.memoryMask * (mask[band] - meanLevels[band] - levels[band]);
      expected[band] = expected[count + band] = meanLevels[band] + tables.memory[resolution] * past;
    }

    powers.set(this.powers);
    powers[bins] = 0;
    kernels.softenPowers(powers, edges, tables.detailBlur, tables.detailFloor, detail, inverseDetail);
    for (let bin = 0; frame.short && bin < bins; bin += 2) {
      const mean = (detail[bin] + detail[Math.min(bins - 1, bin + 1)]) / 2;
      detail[bin] = mean / (1 << frame.attack);
      detail[bin + 1] = mean;
      inverseDetail[bin] = 1 / detail[bin];
      inverseDetail[bin + 1] = 1 / mean;
    }
  }

  /** Takes in one channel of a decoded frame, after `expect`. The last channel is followed by `finish`. */
  learn(spectrum: Float32Array, channel: number): void {
    const { tables, resolution, bins } = this.mode;
    const { count, edges } = this.mode.bands;
    kernels.bandProducts(spectrum, spectrum, edges, products);
    for (let band = 0; band < count; band++) energies[band] = products[band] + (channel > 0 ? energies[band] : 1e-24);
    const rate = tables.detailRate[resolution];
    if (!frame.short) kernels.trackPowers(powers, spectrum, bins, channel > 0 ? 256 : 256 - rate, rate);
  }

  finish(): void {
    const { tables, meanLevels, widths, resolution } = this.mode;
    const { count } = this.mode.bands;
    const { levels } = this;
    const rate = tables.levelRate[resolution];
    this.powers.set(this.newPowers);
    for (let band = 0; band < count; band++) latest[band] = energies[band] / widths[band];
    kernels.toLevels(latest, count);
    let mean = 0;
    for (let band = 0; band < count; band++) mean += latest[band] - meanLevels[band];
    mean /= count;
    for (let band = 0; band < count; band++) {
      const level = latest[band] - meanLevels[band] - mean;
      levels[band] += rate * (Math.max(-MAX_RANGE, Math.min(MAX_RANGE, level)) - levels[band]);
    }
  }
}
