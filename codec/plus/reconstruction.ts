// The steps that the encoder takes exactly as the decoder does, since both predict from what was decoded.
import { codeIfRoom } from '../entropy/integers.js';
import type { SymbolCoder } from '../entropy/range-coder.js';
import { heapFloats, kernels } from '../kernels/index.js';
import { MAX_FRAME_SIZE } from '../stages/mdct.js';
import type { Synthesis } from '../stages/synthesis.js';
import { frame, MAX_BINS } from './frame.js';
import { applyEnergies } from './gains.js';
import type { Mode } from './mode.js';
import { rotate } from './rotation.js';
import { Whitening } from './whitening.js';

const whitened = heapFloats(MAX_BINS);
const spectrum = heapFloats(MAX_FRAME_SIZE);

export class Reconstruction {
  readonly synthesis: Synthesis;
  readonly whitening: Whitening;
  private readonly mode: Mode;

  constructor(mode: Mode, synthesis: Synthesis) {
    this.mode = mode;
    this.synthesis = synthesis;
    this.whitening = new Whitening(mode);
  }

  addSilence(): void {
    this.whitening.forget();
    this.synthesis.addSilence();
  }

  /** Codes the flags that the whitening depends on, and sets it up. */
  begin(coder: SymbolCoder): void {
    const { distributions } = this.mode;
    frame.independent = codeIfRoom(coder, frame.independent ? 0 : 1, distributions.dependent[0]) === 0;
    frame.attack = frame.short ? codeIfRoom(coder, frame.attack, distributions.attack[0]) : 0;
    if (frame.independent) this.whitening.forget();
    this.whitening.expect();
  }

  /** From the coded shapes and energies to samples. */
  finish(): void {
    const { mode } = this;
    const { bins, channels } = mode;
    applyEnergies(mode, whitened);
    if (channels > 1) rotate(mode, whitened);
    for (let channel = 0; channel < channels; channel++) {
      kernels.multiply(whitened, channel * bins, frame.detail, spectrum, 0, bins);
      for (let bin = bins; bin < mode.mdct.size; bin++) spectrum[bin] = 0;
      this.whitening.learn(spectrum, channel);
      this.synthesis.addSpectrum(channel, spectrum, frame.short);
    }
    this.whitening.finish();
  }
}
