// From spectra back to a signal, with the recent past that concealment and prediction continue.
import { heapFloats, kernels } from '../kernels/index.js';
import { MAX_FRAME_SIZE, type Mdct } from './mdct.js';

/** Samples of each channel that are kept. */
export const HISTORY = 2048;

const block = heapFloats(MAX_FRAME_SIZE);
const tail = heapFloats(MAX_FRAME_SIZE / 2);
const samples = heapFloats(MAX_FRAME_SIZE);

export class Synthesis {
  readonly mdct: Mdct;
  /** Each channel's finished samples, the latest last. */
  readonly histories: readonly Float32Array[];
  /** The second half of each channel's last block, which waits for the next one to cancel its aliasing. */
  readonly tails: readonly Float32Array[];
  // Views of the scratch space, made once so that copies need no new ones.
  private readonly newTail: Float32Array;
  private readonly newSamples: Float32Array;

  constructor(mdct: Mdct, channels: number) {
    this.mdct = mdct;
    this.histories = Array.from({ length: channels }, () => new Float32Array(HISTORY));
    this.tails = Array.from({ length: channels }, () => new Float32Array(mdct.size / 2));
    this.newTail = block.subarray(mdct.size / 2, mdct.size);
    this.newSamples = samples.subarray(0, mdct.size);
  }

  addSpectrum(channel: number, spectrum: Float32Array, short: boolean): void {
    this.mdct.toBlock(spectrum, short, block);
    this.addBlock(channel);
  }

  addSilence(): void {
    block.fill(0);
    for (let channel = 0; channel < this.histories.length; channel++) this.addBlock(channel);
  }

  private addBlock(channel: number): void {
    const { size, window } = this.mdct;
    tail.set(this.tails[channel]);
    kernels.unfold(tail, block, samples, size >> 2, size, window);
    this.tails[channel].set(this.newTail);
    this.histories[channel].copyWithin(0, size).set(this.newSamples, HISTORY - size);
  }
}
