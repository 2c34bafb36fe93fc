import { copyBytes } from '../../common/bytes.js';

/** A second of the shortest frames. */
const MAX_FRAMES = 1500;

export interface QueuedFrame {
  /** Timestamp of the first sample, counted on past the wrap. */
  start: number;
  samples: number;
  bytes: Uint8Array;
  length: number;
  /** Only a redundant copy has arrived. */
  recovered: boolean;
}

/** Coded frames in the order of their timestamps. Their storage is reused. When full, it refuses new frames. */
export class FrameQueue {
  /** The first `count` are queued, and the rest are spare. An array that shrank would be allocated again and again. */
  private readonly frames: QueuedFrame[] = [];
  private count = 0;

  get first(): QueuedFrame | undefined {
    return this.count > 0 ? this.frames[0] : undefined;
  }

  /** Copies a frame in. False if it is there already, or if there is no room. */
  add(start: number, samples: number, bytes: Uint8Array, from: number, length: number, copy: boolean): boolean {
    const { frames, count } = this;
    let at = count;
    while (at > 0 && frames[at - 1].start > start) at--;
    if (at > 0 && frames[at - 1].start === start) {
      const overtaken = frames[at - 1].recovered && !copy;
      if (overtaken) frames[at - 1].recovered = false;
      return overtaken;
    }
    if (count === MAX_FRAMES) return false;
    if (count === frames.length)
      frames.push({ start, samples, bytes: new Uint8Array(length), length, recovered: copy });
    const frame = frames[this.count++];
    if (frame.bytes.length < length) frame.bytes = new Uint8Array(length + (length >> 2));
    copyBytes(bytes, from, length, frame.bytes, 0);
    frame.start = start;
    frame.samples = samples;
    frame.length = length;
    frame.recovered = copy;
    for (let i = count; i > at; i--) frames[i] = frames[i - 1];
    frames[at] = frame;
    return true;
  }

  removeFirst(): void {
    const { frames, first } = this;
    if (!first) return;
    const last = --this.count;
    for (let i = 0; i < last; i++) frames[i] = frames[i + 1];
    frames[last] = first;
  }
}
