// A stream's latest decoded samples, which prediction and concealment continue. Most frames only add to them, so they
// stay off the kernels' heap, in a ring, and are copied there on demand.
import { copyInto } from '../../common/copy-into.js';
import { type HeapFloats, kernels } from '../kernels/index.js';

const { copy } = kernels;

/** Samples of each channel that are kept. */
export const HISTORY = 1024;
/** The length of an array that `History.recall` can fill. */
export const RECALL_LENGTH = 2 * HISTORY;

export class History {
  private readonly rings: readonly Float32Array[];
  /** Where the next frame goes, which is also where the oldest sample is. */
  private position = 0;

  constructor(channels: number) {
    const all = new Float32Array(channels * HISTORY);
    this.rings = Array.from({ length: channels }, (_, i) => all.subarray(i * HISTORY, (i + 1) * HISTORY));
  }

  /** Adds a frame to each channel. */
  append(frames: readonly Float32Array[]): void {
    const { rings, position } = this;
    for (let channel = 0; channel < rings.length; channel++) copyInto(rings[channel], frames[channel], position);
    this.position = (position + frames[0].length) % HISTORY;
  }

  /** Fills the start of `signal` with a channel's samples, the latest last. The rest of it is overwritten. */
  recall(channel: number, signal: HeapFloats): void {
    const older = HISTORY - this.position;
    copyInto(signal, this.rings[channel], older);
    copy(signal, HISTORY, signal, 0, older);
  }

  clear(): void {
    for (const ring of this.rings) ring.fill(0);
  }

  copyFrom(other: History): void {
    this.rings.forEach((ring, channel) => ring.set(other.rings[channel]));
    this.position = other.position;
  }
}
