// Redundant audio (RFC 2198): a packet repeats the frames before its own. One header for each repeated frame,
//
//  0                   1                   2                   3
//  0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
// |1|   block PT  |     timestamp offset      |   block length    |
//
// then one byte, |0| block PT |, for the new frame, then the frames in the same order.
//
// A bundle, our own payload type, has several new frames. It is one byte with their number, and then the same.
import { readUint32, writeUint32 } from '../../common/bytes.js';
import { type RtpPacket } from './packet.js';

export const REDUNDANCY_PAYLOAD_TYPE = 121;
export const BUNDLE_PAYLOAD_TYPE = 122;
/** The most new frames in a bundle. */
export const MAX_BUNDLE = 8;
/** The most earlier frames that we put into a packet. */
export const MAX_REDUNDANCY = 3;
export const MAX_REDUNDANT_BYTES = 1023;
export const MAX_BLOCK_AGE = 0x3fff;
/** The most frames in a packet, new and repeated together. */
export const MAX_BLOCKS = 16;

export function writeBlockHeader(target: Uint8Array, at: number, type: number, age: number, length: number): void {
  writeUint32(target, at, ((0x80 | type) << 24) | (age << 10) | length);
}

/** The frames in the packet parsed last. The new frames come last, and a plain packet has only one. */
export class PayloadBlocks {
  count = 0;
  /** How many of them are new. */
  fresh = 1;
  readonly types = new Uint8Array(MAX_BLOCKS);
  /** Samples by which each frame precedes the packet's timestamp. */
  readonly ages = new Int32Array(MAX_BLOCKS);
  readonly starts = new Int32Array(MAX_BLOCKS);
  readonly lengths = new Int32Array(MAX_BLOCKS);

  /** False if the headers do not fit the payload. */
  parse({ bytes, payloadType, payloadStart, payloadEnd }: RtpPacket): boolean {
    let at = payloadStart;
    let last = 0;
    const bundled = payloadType === BUNDLE_PAYLOAD_TYPE;
    this.fresh = bundled && at < payloadEnd ? bytes[at++] : 1;
    this.types[0] = payloadType;
    if (bundled || payloadType === REDUNDANCY_PAYLOAD_TYPE) {
      for (; at < payloadEnd && bytes[at] & 0x80; at += 4, last++) {
        if (at + 4 > payloadEnd || last === MAX_BLOCKS - 1) return false;
        const header = readUint32(bytes, at);
        this.types[last] = bytes[at] & 0x7f;
        this.ages[last] = (header >>> 10) & MAX_BLOCK_AGE;
        this.lengths[last] = header & 0x3ff;
      }
      this.types[last] = bytes[at++];
    }
    for (let block = 0; block < last; block++) {
      this.starts[block] = at;
      at += this.lengths[block];
    }
    if (at > payloadEnd || this.fresh < 1 || this.fresh > last + 1) return false;
    this.ages[last] = 0;
    this.starts[last] = at;
    this.lengths[last] = payloadEnd - at;
    this.count = last + 1;
    return true;
  }
}
