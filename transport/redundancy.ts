// Redundant audio (RFC 2198): a packet repeats the frames before its own. One header for each repeated frame,
//
//  0                   1                   2                   3
//  0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
// |1|   block PT  |     timestamp offset      |   block length    |
//
// then one byte, |0| block PT |, for the new frame, then the frames in the same order.
import { readUint32, type RtpPacket, writeUint32 } from './rtp.js';

export const REDUNDANCY_PAYLOAD_TYPE = 121;
/** The most earlier frames that we put into a packet. */
export const MAX_REDUNDANCY = 3;
export const MAX_REDUNDANT_BYTES = 1023;
const MAX_BLOCKS = 8;

export function writeBlockHeader(target: Uint8Array, at: number, type: number, age: number, length: number): void {
  writeUint32(target, at, ((0x80 | type) << 24) | (age << 10) | length);
}

/** The frames in the packet parsed last. The new frame comes last, and a packet without redundancy has only that. */
export class PayloadBlocks {
  count = 0;
  /** Samples by which each frame precedes the packet's timestamp. */
  readonly ages = new Int32Array(MAX_BLOCKS);
  readonly starts = new Int32Array(MAX_BLOCKS);
  readonly lengths = new Int32Array(MAX_BLOCKS);

  /** False if the headers do not fit the payload. */
  parse({ bytes, payloadType, payloadStart, payloadEnd }: RtpPacket): boolean {
    let at = payloadStart;
    let last = 0;
    if (payloadType === REDUNDANCY_PAYLOAD_TYPE) {
      for (; at < payloadEnd && bytes[at] & 0x80; at += 4, last++) {
        if (at + 4 > payloadEnd || last === MAX_BLOCKS - 1) return false;
        const header = readUint32(bytes, at);
        this.ages[last] = (header >>> 10) & 0x3fff;
        this.lengths[last] = header & 0x3ff;
      }
      at++;
    }
    for (let block = 0; block < last; block++) {
      this.starts[block] = at;
      at += this.lengths[block];
    }
    if (at > payloadEnd) return false;
    this.ages[last] = 0;
    this.starts[last] = at;
    this.lengths[last] = payloadEnd - at;
    this.count = last + 1;
    return true;
  }
}
