// Concealment of lost packets. A linear predictor of high order, fitted to the history, continues whatever was
// periodic in it. Noise stands in for the rest, and both fade as the gap grows.
import type { Format } from '../format.js';
import { heapFloats, kernels } from '../kernels/index.js';
import { type Bands, barkBands, MAX_BANDS } from './bands.js';
import { MAX_FRAME_SIZE } from './mdct.js';
import { HISTORY, type Synthesis } from './synthesis.js';

export const CONCEAL = { order: 256, later: 64, taper: 2, noise: 0.5, cap: 1.2 };
const MAX_ORDER = 1024;
/** The level holds for this long, then falls by 60 dB in FADE_SECONDS, to silence. */
const HOLD_SECONDS = 0.012;
const FADE_SECONDS = 0.12;

const signal = heapFloats(HISTORY + 1.5 * MAX_FRAME_SIZE);
const forward = heapFloats(HISTORY);
const backward = heapFloats(HISTORY);
const weights = heapFloats(HISTORY);
const reflections = heapFloats(MAX_ORDER);
const taps = heapFloats(MAX_ORDER);
const polynomial = new Float64Array(MAX_ORDER + 1);
const spectrum = heapFloats(MAX_FRAME_SIZE);
const energies = heapFloats(MAX_BANDS);

/** Fits `taps` to the history. */
function fitPredictor(history: Float32Array, order: number): void {
  forward.set(history);
  backward.set(history);
  for (let i = 0; i < HISTORY; i++) weights[i] = (i / HISTORY) ** CONCEAL.taper;
  kernels.burg(forward, backward, weights, HISTORY, reflections, order);
  polynomial.fill(0)[0] = 1;
  for (let stage = 1; stage <= order; stage++) {
    const reflection = reflections[stage - 1];
    for (let low = 0, high = stage; low <= high; low++, high--) {
      const a = polynomial[low];
      const b = polynomial[high];
      polynomial[low] = a + reflection * b;
      polynomial[high] = b + reflection * a;
    }
  }
  for (let i = 0; i < order; i++) taps[i] = -polynomial[order - i];
}

export class Concealment {
  private readonly format: Format;
  private readonly synthesis: Synthesis;
  private readonly bands: Bands;
  /** Band energies from before the gap, for each channel. */
  private readonly levels: Float32Array;
  private lostFrames = 0;
  private seed = 1;

  constructor(format: Format, synthesis: Synthesis) {
    this.format = format;
    this.synthesis = synthesis;
    this.bands = barkBands(format.sampleRate, format.frameSize, 3);
    this.levels = new Float32Array(format.channels * this.bands.count);
  }

  reset(): void {
    this.lostFrames = 0;
    this.seed = 1;
  }

  /** A packet has arrived. */
  endGap(): void {
    this.lostFrames = 0;
  }

  /** Adds one frame to the synthesis. */
  conceal(): void {
    const { frameSize, sampleRate, channels } = this.format;
    if ((this.lostFrames * frameSize) / sampleRate > HOLD_SECONDS + FADE_SECONDS) return this.synthesis.addSilence();
    for (let channel = 0; channel < channels; channel++) {
      const history = this.synthesis.histories[channel];
      signal.fill(0, HISTORY).set(history);
      if (this.lostFrames === 0) {
        this.analyse(HISTORY);
        for (let band = 0; band < this.bands.count; band++)
          this.levels[channel * this.bands.count + band] = energies[band];
      }
      fitPredictor(history, CONCEAL.order);
      kernels.extrapolate(signal, HISTORY, 1.5 * frameSize, taps, CONCEAL.order);
      this.analyse(HISTORY + 1.5 * frameSize);
      this.matchLevels(channel);
      this.synthesis.addSpectrum(channel, spectrum, false);
    }
    this.lostFrames++;
  }

  /** The spectrum and band energies of the frame that ends at `signal[end]`. */
  private analyse(end: number): void {
    this.synthesis.mdct.fold(signal, end, spectrum);
    this.synthesis.mdct.toSpectrum(spectrum, false, spectrum);
    kernels.bandProducts(spectrum, spectrum, this.bands.edges, energies);
  }

  private matchLevels(channel: number): void {
    const { edges, count } = this.bands;
    const fading = Math.max(0, (this.lostFrames * this.format.frameSize) / this.format.sampleRate - HOLD_SECONDS);
    const fade = Math.exp((-6 * Math.LN10 * fading) / FADE_SECONDS);
    for (let band = 0; band < count; band++) {
      const level = fade * this.levels[channel * count + band];
      const gain = Math.min(1, Math.sqrt((CONCEAL.cap * level) / (energies[band] + 1e-30)));
      const missing = Math.max(0, CONCEAL.noise * level - energies[band]);
      const noise = Math.sqrt((3 * missing) / (edges[band + 1] - edges[band])) / 2 ** 29;
      for (let i = edges[band]; i < edges[band + 1]; i++) {
        this.seed = (Math.imul(this.seed, 1664525) + 1013904223) & 0x3fffffff;
        spectrum[i] = gain * spectrum[i] + noise * (this.seed - 2 ** 29);
      }
    }
    spectrum.fill(0, edges[count]);
  }
}
