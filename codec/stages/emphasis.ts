// The way in from PCM and the way out. Pre-emphasis keeps the window's leakage from the bass out of the treble.
import { copyInto } from '../../common/copy-into.js';
import type { Format } from '../format.js';
import { type HeapFloats, heapFloats, heapView, kernels } from '../kernels/index.js';
import type { StateArea } from '../state.js';
import { channelScratch, MAX_FRAME_SIZE } from './mdct.js';

const { copy, deEmphasise, deinterleave, emphasise, interleave } = kernels;

const pairs = heapFloats(2 * MAX_FRAME_SIZE);
const signals = channelScratch(2 * MAX_FRAME_SIZE);

export class PreEmphasis {
  private readonly size: number;
  private readonly channels: readonly { lastSample: HeapFloats; lastFrame: HeapFloats }[];

  constructor({ channels, frameSize }: Format, state: StateArea) {
    this.size = frameSize;
    this.channels = Array.from({ length: channels }, () => ({
      lastSample: state.take(1),
      lastFrame: state.take(frameSize),
    }));
  }

  /** Takes an interleaved frame, and gives each channel's last two frames, filtered. */
  filter(pcm: Float32Array): readonly HeapFloats[] {
    const { channels, size } = this;
    if (channels.length === 1) {
      copyInto(signals[0], pcm, size);
    } else {
      copyInto(pairs, pcm);
      deinterleave(pairs, size, signals[0], signals[1], size);
    }
    for (let channel = 0; channel < channels.length; channel++) {
      const { lastSample, lastFrame } = channels[channel];
      copy(lastFrame, 0, signals[channel], 0, size);
      emphasise(signals[channel], size, size, lastSample);
      copy(signals[channel], size, lastFrame, 0, size);
    }
    return signals;
  }
}

export class DeEmphasis {
  private readonly lastSamples: readonly HeapFloats[];
  private readonly pairs: HeapFloats;

  constructor({ channels, frameSize }: Format, state: StateArea) {
    this.lastSamples = Array.from({ length: channels }, () => state.take(1));
    this.pairs = heapView(pairs, 0, 2 * frameSize);
  }

  /** From each channel's frame, which it overwrites, into the start of `pcm`. */
  filter(frames: readonly HeapFloats[], pcm: Float32Array): void {
    const { lastSamples } = this;
    const size = frames[0].length;
    for (let channel = 0; channel < lastSamples.length; channel++) {
      deEmphasise(frames[channel], size, lastSamples[channel]);
    }
    if (lastSamples.length > 1) interleave(frames[0], frames[1], size, this.pairs);
    copyInto(pcm, lastSamples.length > 1 ? this.pairs : frames[0]);
  }
}
