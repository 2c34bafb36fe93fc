// From spectra back to a signal, with the recent past that concealment and prediction continue.
import { type HeapFloats, heapFloats, heapView, kernels } from '../kernels/index.js';
import type { StateArea } from '../state.js';
import { channelScratch, MAX_FRAME_SIZE, type Mdct } from './mdct.js';

/** Samples of each channel that are kept. */
export const HISTORY = 1024;

const block = heapFloats(MAX_FRAME_SIZE);
const frames = channelScratch(MAX_FRAME_SIZE);

export class Synthesis {
  readonly mdct: Mdct;
  /** Each channel's finished samples, the latest last. */
  readonly histories: readonly HeapFloats[];
  /** The second half of each channel's last block, which waits for the next one to cancel its aliasing. */
  private readonly tails: readonly HeapFloats[];
  /** Each channel's latest frame, until any stream adds another. */
  readonly frames: readonly HeapFloats[];
  private readonly newTail: Float32Array;

  constructor(mdct: Mdct, channels: number, state: StateArea) {
    this.mdct = mdct;
    this.histories = Array.from({ length: channels }, () => state.take(HISTORY));
    this.tails = Array.from({ length: channels }, () => state.take(mdct.size / 2));
    this.frames = frames.map((samples) => heapView(samples, 0, mdct.size));
    this.newTail = block.subarray(mdct.size / 2, mdct.size);
  }

  addSpectrum(channel: number, spectrum: HeapFloats, short: boolean): void {
    this.mdct.toBlock(spectrum, short, block);
    this.addBlock(channel);
  }

  addSilence(): void {
    block.fill(0);
    for (let channel = 0; channel < this.histories.length; channel++) this.addBlock(channel);
  }

  /**
   * The last block's tail already tells half of what comes next. `signal` is a channel's history and a guess at the
   * next half frame: this makes the guess agree with the tail.
   */
  matchTail(channel: number, signal: HeapFloats): void {
    const { size, window } = this.mdct;
    kernels.matchTail(this.tails[channel], signal, HISTORY + (size >> 2), size, window);
  }

  private addBlock(channel: number): void {
    const { size, window } = this.mdct;
    kernels.unfold(this.tails[channel], block, frames[channel], size >> 2, size, window);
    this.tails[channel].set(this.newTail);
    this.histories[channel].copyWithin(0, size).set(this.frames[channel], HISTORY - size);
  }
}
