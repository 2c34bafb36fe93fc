import { S16LE } from './packing.js';
import { copyBytes } from '../common/bytes.js';

/** A queue of s16le bytes that takes chunks of any size and gives whole samples. Its owner bounds it. */
export class PcmChunks {
  private readonly channels: number;
  private bytes = new Uint8Array(4096);
  private start = 0;
  private end = 0;

  constructor(channels: number) {
    this.channels = channels;
  }

  /** Whole samples a channel. */
  get samples(): number {
    return Math.floor((this.end - this.start) / (2 * this.channels));
  }

  append(chunk: Uint8Array): void {
    if (this.end + chunk.length > this.bytes.length) {
      const kept = this.end - this.start;
      const needed = 2 * (kept + chunk.length);
      const target = needed > this.bytes.length ? new Uint8Array(needed) : this.bytes;
      copyBytes(this.bytes, this.start, kept, target, 0);
      this.bytes = target;
      this.start = 0;
      this.end = kept;
    }
    this.bytes.set(chunk, this.end);
    this.end += chunk.length;
  }

  /** Moves up to `most` samples into the start of `out`, and returns how many. */
  take(out: Float32Array, most: number): number {
    const count = Math.min(most, this.samples);
    S16LE.unpack(this.bytes, this.start, count * this.channels, out);
    this.start += 2 * count * this.channels;
    return count;
  }
}
