// From spectra back to a signal: the inverse MDCT, and the overlap with the last block.
import { type HeapFloats, heapFloats, heapView, kernels } from '../kernels/index.js';
import type { StateArea } from '../state.js';
import { HISTORY } from './history.js';
import { channelScratch, MAX_FRAME_SIZE, type Mdct } from './mdct.js';

const { copy, matchTail, unfold } = kernels;

const block = heapFloats(MAX_FRAME_SIZE);
const frames = channelScratch(MAX_FRAME_SIZE);

export class Synthesis {
  readonly mdct: Mdct;
  /** The second half of each channel's last block, which waits for the next one to cancel its aliasing. They are adjacent. */
  readonly tails: readonly HeapFloats[];
  /** Each channel's latest frame, until any stream adds another. */
  readonly frames: readonly HeapFloats[];

  constructor(mdct: Mdct, channels: number, state: StateArea) {
    this.mdct = mdct;
    this.tails = Array.from({ length: channels }, () => state.take(mdct.size / 2));
    this.frames = frames.map((samples) => heapView(samples, 0, mdct.size));
  }

  addSpectrum(channel: number, spectrum: HeapFloats, short: boolean): void {
    this.mdct.toBlock(spectrum, short, block);
    this.addBlock(channel);
  }

  addSilence(): void {
    block.fill(0);
    for (let channel = 0; channel < this.tails.length; channel++) this.addBlock(channel);
  }

  /**
   * The last block's tail already tells half of what comes next. `signal` is a channel's history and a guess at the
   * next half frame: this makes the guess agree with the tail.
   */
  matchTail(channel: number, signal: HeapFloats): void {
    const { size, window } = this.mdct;
    matchTail(this.tails[channel], signal, HISTORY + (size >> 2), size, window);
  }

  private addBlock(channel: number): void {
    const { size, window } = this.mdct;
    unfold(this.tails[channel], block, frames[channel], size >> 2, size, window);
    copy(block, size >> 1, this.tails[channel], 0, size >> 1);
  }
}
