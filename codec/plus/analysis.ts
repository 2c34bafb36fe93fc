// Encoder only: the frame's whitened spectrum, and the measures that the searches take from it.
import { type HeapFloats, heapFloats, kernels } from '../kernels/index.js';
import { MAX_BINS } from '../kernels/tables.js';
import { MAX_BANDS } from '../stages/bands.js';
import { channelScratch, MAX_FRAME_SIZE } from '../stages/mdct.js';
import { frame, MAX_SEGMENTS, OCTAVE } from './frame.js';
import type { Mode } from './mode.js';

const MAX_ATTACK = 3;
const MIN_NOISE_LEVEL = -90;

const { expected } = frame;
const spectra = channelScratch(MAX_FRAME_SIZE);
const ones = heapFloats(MAX_SEGMENTS).fill(1);
const negativeShares = heapFloats(MAX_SEGMENTS);
const residualEnergies = heapFloats(MAX_SEGMENTS);

export class Analysis {
  /** The whitened bins. Later steps rotate them and take the prediction away. */
  readonly target = heapFloats(MAX_BINS);
  /** For each segment, the energy of the whole target, prediction included. */
  readonly energies = heapFloats(MAX_SEGMENTS);
  /** For each band, the energy in all channels, and that of the noise which coding is likely to add to one. */
  readonly bandEnergies = new Float32Array(MAX_BANDS);
  readonly noises = heapFloats(MAX_BANDS);
  /** For each segment, the level in octaves over the one that the whitening expects. */
  readonly levels = heapFloats(MAX_SEGMENTS);

  /** Transforms the blocks, and sets `frame.attack` from the treble of short ones. */
  transform(mode: Mode, blocks: readonly HeapFloats[]): void {
    let early = 1e-20;
    let late = 1e-20;
    for (let channel = 0; channel < mode.channels; channel++) {
      const spectrum = spectra[channel];
      mode.mdct.toSpectrum(blocks[channel], frame.short, spectrum);
      for (let bin = (mode.bins >> 3) << 1; frame.short && bin < mode.bins; bin += 2) {
        early += spectrum[bin] ** 2;
        late += spectrum[bin + 1] ** 2;
      }
    }
    if (!frame.short) return;
    frame.attack = Math.max(0, Math.min(MAX_ATTACK, Math.floor(mode.tables.attackShare * Math.log2(late / early)) | 0));
  }

  /** Fills `target`, and measures it with its channels together. */
  whiten(mode: Mode): void {
    const { channels, bins, widths } = mode;
    const { count } = mode.bands;
    for (let channel = 0; channel < channels; channel++) {
      kernels.multiply(spectra[channel], 0, frame.inverseDetail, this.target, channel * bins, bins);
    }
    this.measure(mode);
    for (let band = 0; band < count; band++) {
      const energy = this.energies[band] + (channels > 1 ? this.energies[count + band] : 0) + 1e-24;
      this.bandEnergies[band] = energy;
      this.levels[band] = energy / widths[band];
    }
    this.toLevels(count);
  }

  measure(mode: Mode): void {
    kernels.bandProducts(this.target, this.target, mode.edges, this.energies);
  }

  /** Fills `noises`, for steps about as fine as this. */
  expectNoise(mode: Mode, fineness: number): void {
    const { count } = mode.bands;
    for (let band = 0; band < count; band++) {
      this.noises[band] = 2 * ((frame.level + mode.tilts[band] - fineness) / OCTAVE + expected[band]);
      if (this.noises[band] < MIN_NOISE_LEVEL) this.noises[band] = MIN_NOISE_LEVEL;
    }
    kernels.toAmplitudes(this.noises, count);
    for (let band = 0; band < count; band++) this.noises[band] *= mode.widths[band];
  }

  /** Leaves the residual in `target`, and each segment's own level in `levels`. */
  takePrediction(mode: Mode): void {
    const { edges, widths } = mode;
    if (frame.lag === 0 && mode.channels === 1) return;
    if (frame.lag > 0) {
      for (let segment = 0; segment < widths.length; segment++) negativeShares[segment] = -frame.shares[segment];
      kernels.mixBands(this.target, ones, frame.prediction, negativeShares, edges, this.target);
    }
    kernels.bandProducts(this.target, this.target, edges, residualEnergies);
    for (let segment = 0; segment < widths.length; segment++) {
      this.levels[segment] = residualEnergies[segment] / widths[segment] + 1e-30;
    }
    this.toLevels(widths.length);
  }

  private toLevels(count: number): void {
    kernels.toLevels(this.levels, count);
    for (let segment = 0; segment < count; segment++) this.levels[segment] -= expected[segment];
  }
}
