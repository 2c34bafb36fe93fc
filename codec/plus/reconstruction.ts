// The steps that the encoder takes exactly as the decoder does, since both predict from what was decoded.
//
// Reads from `frame`: short. Writes: independent, attack. It also runs the stages of whitening and gains.
import { codeIfRoom } from '../entropy/integers.js';
import type { SymbolCoder } from '../entropy/range-coder.js';
import { heapFloats, kernels } from '../kernels/index.js';
import { MAX_BINS } from '../kernels/tables.js';
import { channelScratch, MAX_FRAME_SIZE } from '../stages/mdct.js';
import type { Synthesis } from '../stages/synthesis.js';
import type { StateArea } from '../state.js';
import { frame } from './frame.js';
import { applyEnergies } from './gains.js';
import type { Mode } from './mode.js';
import { rotate } from './rotation.js';
import { loadRules } from './rules.js';
import { Whitening } from './whitening.js';

const { clear } = kernels;

const whitened = heapFloats(MAX_BINS);
const spectra = channelScratch(MAX_FRAME_SIZE);

/** Codes `frame.independent` and `frame.attack`. */
export function codeFlags(coder: SymbolCoder, { distributions }: Mode): void {
  frame.independent = codeIfRoom(coder, frame.independent ? 0 : 1, distributions.dependent[0]) === 0;
  frame.attack = frame.short ? codeIfRoom(coder, frame.attack, distributions.attack[0]) : 0;
}

export class Reconstruction {
  readonly synthesis: Synthesis;
  readonly whitening: Whitening;
  private readonly mode: Mode;

  constructor(mode: Mode, state: StateArea, synthesis: Synthesis) {
    this.mode = mode;
    this.synthesis = synthesis;
    this.whitening = new Whitening(mode, state);
  }

  addSilence(): void {
    this.whitening.forget();
    this.synthesis.addSilence();
  }

  /** Codes the flags that the whitening depends on, and sets it up. */
  begin(coder: SymbolCoder): void {
    codeFlags(coder, this.mode);
    loadRules(this.mode);
    if (frame.independent) this.whitening.forget();
    this.whitening.expect();
  }

  /** Rebuilds the decoded spectrum and updates the whitening's memory. With `synthesise`, it also makes the samples. */
  finish(synthesise: boolean): void {
    const { mode } = this;
    const { bins, channels } = mode;
    applyEnergies(mode, whitened);
    if (channels > 1) rotate(mode, whitened);
    this.whitening.undo(whitened, spectra);
    for (let channel = 0; synthesise && channel < channels; channel++) {
      clear(spectra[channel], bins, mode.mdct.size);
      this.synthesis.addSpectrum(channel, spectra[channel], frame.short);
    }
  }
}
