// From spectra back to a signal, with the recent past that concealment and prediction continue.
import { heapFloats, kernels } from '../kernels/index.js';
import { channelScratch, MAX_FRAME_SIZE, type Mdct } from './mdct.js';

/** Samples of each channel that are kept. */
export const HISTORY = 1024;

const block = heapFloats(MAX_FRAME_SIZE);
const tail = heapFloats(MAX_FRAME_SIZE / 2);
const frames = channelScratch(MAX_FRAME_SIZE);

export class Synthesis {
  readonly mdct: Mdct;
  /** Each channel's finished samples, the latest last. */
  readonly histories: readonly Float32Array[];
  /** The second half of each channel's last block, which waits for the next one to cancel its aliasing. */
  readonly tails: readonly Float32Array[];
  /** Each channel's latest frame, until any stream adds another. */
  readonly frames: readonly Float32Array[];
  /** A view of the scratch space, made once so that a copy needs no new one. */
  private readonly newTail: Float32Array;

  constructor(mdct: Mdct, channels: number) {
    this.mdct = mdct;
    this.histories = Array.from({ length: channels }, () => new Float32Array(HISTORY));
    this.tails = Array.from({ length: channels }, () => new Float32Array(mdct.size / 2));
    this.newTail = block.subarray(mdct.size / 2, mdct.size);
    this.frames = frames.map((samples) => samples.subarray(0, mdct.size));
  }

  addSpectrum(channel: number, spectrum: Float32Array, short: boolean): void {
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
  matchTail(channel: number, signal: Float32Array): void {
    const { size, window } = this.mdct;
    const known = this.tails[channel];
    const half = size >> 1;
    const edge = HISTORY + (size >> 2);
    for (let i = 0; i < size >> 2; i++) {
      const c = window[size + i];
      const d = window[size + half + i];
      const error = (known[half - 1 - i] - c * signal[edge - 1 - i] + d * signal[edge + i]) / (c * c + d * d);
      signal[edge - 1 - i] += c * error;
      signal[edge + i] -= d * error;
    }
  }

  private addBlock(channel: number): void {
    const { size, window } = this.mdct;
    tail.set(this.tails[channel]);
    kernels.unfold(tail, block, frames[channel], size >> 2, size, window);
    this.tails[channel].set(this.newTail);
    this.histories[channel].copyWithin(0, size).set(this.frames[channel], HISTORY - size);
  }
}
