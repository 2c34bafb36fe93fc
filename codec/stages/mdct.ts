// The MDCT (section 2): a fold at the block's edges, then a DCT-IV. For a transient (section 3.2.4) the block is
// folded once more, in the middle, and the spectra of its halves are interleaved.
import { type HeapFloats, heapFloats, kernels } from '../kernels/index.js';
import { symmetricWindow } from './window.js';

const { dct4, fold } = kernels;

export const MAX_FRAME_SIZE = 512;

/** One array for each channel. */
export const channelScratch = (length: number): readonly HeapFloats[] => [heapFloats(length), heapFloats(length)];

const halfBlock = heapFloats(MAX_FRAME_SIZE / 2);

export class Mdct {
  readonly size: number;
  readonly window: HeapFloats;
  private readonly shortWindow: HeapFloats;

  constructor(window: HeapFloats) {
    this.size = window.length / 2;
    this.window = window;
    this.shortWindow = symmetricWindow(this.size);
  }

  /** The block of the frame that ends at `signal[end]`. It reads up to 1¾ frames back from there. */
  fold(signal: HeapFloats, end: number, block: HeapFloats): void {
    fold(signal, end - this.size - (this.size >> 2), block, this.size, this.window);
  }

  /** May overwrite `block`. */
  toSpectrum(block: HeapFloats, short: boolean, spectrum: HeapFloats): void {
    if (!short) return dct4(block, spectrum, this.size);
    const half = this.size >> 1;
    this.foldMiddle(block, 1);
    for (let part = 0; part < 2; part++) {
      for (let i = 0; i < half; i++) halfBlock[i] = block[part * half + i];
      dct4(halfBlock, halfBlock, half);
      for (let i = 0; i < half; i++) spectrum[2 * i + part] = halfBlock[i];
    }
  }

  toBlock(spectrum: HeapFloats, short: boolean, block: HeapFloats): void {
    if (!short) return dct4(spectrum, block, this.size);
    const half = this.size >> 1;
    for (let part = 0; part < 2; part++) {
      for (let i = 0; i < half; i++) halfBlock[i] = spectrum[2 * i + part];
      dct4(halfBlock, halfBlock, half);
      for (let i = 0; i < half; i++) block[part * half + i] = halfBlock[i];
    }
    this.foldMiddle(block, -1);
  }

  private foldMiddle(block: HeapFloats, direction: 1 | -1): void {
    const half = this.size >> 1;
    for (let i = 0; i < half >> 1; i++) {
      const near = this.shortWindow[i];
      const far = direction * this.shortWindow[half + i];
      const before = block[half - 1 - i];
      const after = block[half + i];
      block[half - 1 - i] = near * before - far * after;
      block[half + i] = near * after + far * before;
    }
  }
}
