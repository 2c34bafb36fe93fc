import { copyBytes } from '../../common/bytes.js';
import { MAX_PAYLOAD_BYTES } from './packet.js';
import {
  BUNDLE_PAYLOAD_TYPE,
  MAX_BLOCK_AGE,
  MAX_BLOCKS,
  MAX_REDUNDANT_BYTES,
  REDUNDANCY_PAYLOAD_TYPE,
  writeBlockHeader,
} from './redundancy.js';

/** The last frames of a stream, from which payloads with redundant copies and bundles are put together. */
export class FrameHistory {
  /** The payload type of the last `writePayload`. */
  writtenType = 0;
  private readonly payloadType: number;
  private readonly frameSize: number;
  /** A ring of equal slots in one array, which keeps cache misses few. */
  private frames = new Uint8Array(0);
  private slotBytes = 0;
  private readonly lengths = new Int32Array(MAX_BLOCKS);
  private newest = -1;
  private count = 0;

  constructor(payloadType: number, frameSize: number) {
    this.payloadType = payloadType;
    this.frameSize = frameSize;
  }

  add(frame: Uint8Array, length: number, from = 0): void {
    const slot = (this.newest = (this.newest + 1) % MAX_BLOCKS);
    if (length > this.slotBytes) this.widenSlots(length);
    copyBytes(frame, from, length, this.frames, slot * this.slotBytes);
    this.lengths[slot] = length;
    this.count = Math.min(MAX_BLOCKS, this.count + 1);
  }

  /** The stream has a gap here, across which no frame can be repeated. */
  clear(): void {
    this.count = 0;
  }

  /** Starts with the frames of another history. */
  copyFrom(other: FrameHistory): void {
    for (let age = other.count - 1; age >= 0; age--) {
      const slot = other.slotOf(age);
      this.add(other.frames, other.lengths[slot], slot * other.slotBytes);
    }
  }

  /** How many of the newest frames, up to `wanted` and at least one, fit into a payload together. */
  fitting(wanted: number): number {
    let bytes = 2 + this.lengths[this.newest];
    let frames = 1;
    for (; frames < Math.min(wanted, this.count); frames++) {
      const length = this.lengths[this.slotOf(frames)];
      bytes += 4 + length;
      if (length > MAX_REDUNDANT_BYTES || bytes > MAX_PAYLOAD_BYTES || frames * this.frameSize > MAX_BLOCK_AGE) break;
    }
    return frames;
  }

  /** Whether a bundle of the newest `frames` could take one more like them, also one that is a little larger. */
  hasRoomAfter(frames: number): boolean {
    const length = this.lengths[this.newest];
    const fits = (frames + 2) * (4 + length) <= MAX_PAYLOAD_BYTES;
    return fits && frames < MAX_BLOCKS && frames * this.frameSize <= MAX_BLOCK_AGE;
  }

  /**
   * Writes the `fresh` newest frames, after as many of `repeats` earlier ones as fit the MTU. Returns where the payload
   * ends. The packet's timestamp is to be that of the newest frame.
   */
  writePayload(target: Uint8Array, start: number, fresh: number, repeats: number): number {
    const { payloadType, lengths } = this;
    const frames = this.fitting(fresh + repeats);
    let at = start;
    this.writtenType = fresh > 1 ? BUNDLE_PAYLOAD_TYPE : repeats > 0 ? REDUNDANCY_PAYLOAD_TYPE : payloadType;
    if (fresh > 1) target[at++] = Math.min(fresh, frames);
    for (let age = frames - 1; age > 0; age--, at += 4) {
      writeBlockHeader(target, at, payloadType, age * this.frameSize, lengths[this.slotOf(age)]);
    }
    if (fresh + repeats > 1) target[at++] = payloadType;
    for (let age = frames - 1; age >= 0; age--) {
      const slot = this.slotOf(age);
      copyBytes(this.frames, slot * this.slotBytes, lengths[slot], target, at);
      at += lengths[slot];
    }
    return at;
  }

  private widenSlots(bytes: number): void {
    const { frames, slotBytes } = this;
    this.frames = new Uint8Array(MAX_BLOCKS * bytes);
    this.slotBytes = bytes;
    for (let slot = 0; slot < MAX_BLOCKS; slot++)
      copyBytes(frames, slot * slotBytes, slotBytes, this.frames, slot * bytes);
  }

  private slotOf(age: number): number {
    return (this.newest - age + MAX_BLOCKS) % MAX_BLOCKS;
  }
}
