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
  private readonly frames: QueuedFrame[] = [];
  private readonly spare: QueuedFrame[] = [];

  get first(): QueuedFrame | undefined {
    return this.frames.length > 0 ? this.frames[0] : undefined;
  }

  /** Where the newest frame ends. */
  get end(): number {
    const last = this.frames.at(-1);
    return last ? last.start + last.samples : -Infinity;
  }

  /** Copies a frame in. False if it is there already, or if there is no room. */
  add(start: number, samples: number, bytes: Uint8Array, from: number, length: number, copy: boolean): boolean {
    const { frames } = this;
    let at = frames.length;
    while (at > 0 && frames[at - 1].start > start) at--;
    if (at > 0 && frames[at - 1].start === start) {
      const overtaken = frames[at - 1].recovered && !copy;
      if (overtaken) frames[at - 1].recovered = false;
      return overtaken;
    }
    if (frames.length === MAX_FRAMES) return false;
    const frame = this.spare.pop() ?? { start, samples, bytes: new Uint8Array(length), length, recovered: copy };
    if (frame.bytes.length < length) frame.bytes = new Uint8Array(length + (length >> 2));
    copyBytes(bytes, from, length, frame.bytes, 0);
    frame.start = start;
    frame.samples = samples;
    frame.length = length;
    frame.recovered = copy;
    frames.push(frame);
    for (let i = frames.length - 1; i > at; i--) frames[i] = frames[i - 1];
    frames[at] = frame;
    return true;
  }

  removeFirst(): void {
    const frame = this.frames.shift();
    if (frame) this.spare.push(frame);
  }
}
