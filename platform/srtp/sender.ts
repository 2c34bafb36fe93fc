import { readUint16, readUint32, writeUint16 } from '../../common/bytes.js';
import { payloadOffset } from '../../transport/rtp/packet.js';
import { createTransform } from './choose-transform.js';
import { ReplayWindow } from './replay-window.js';
import { SourceTable } from './source-table.js';
import { SEQUENCES, SRTP_TAG_BYTES } from './suite.js';
import type { Transform } from './transform.js';

/**
 * A longer step ahead is a restart of the numbering (RFC 3550, appendix A.1). Passed on, it could add up with loss to
 * half the sequence space, where a standard receiver loses the rollover count for good.
 */
const MAX_DROPOUT = 3000;
/** After so many refusals in a row, the packets are no duplicates or stragglers: their numbering has restarted. */
const MAX_REFUSALS = 4;

class OutboundSource extends ReplayWindow {
  /** Added to the source's own sequence numbers. It is 0 until they restart. */
  private shift = 0;
  private refusals = 0;

  /** Uses up an index for the packet with this sequence number, and returns it; -1 if the packet must not be sent. */
  takeIndex(sequence: number): number {
    let index = this.estimate(sequence + this.shift);
    const unused = this.isUnused(index);
    if (!unused && this.refusals++ < MAX_REFUSALS) return -1;
    if (!unused || index > this.highest + MAX_DROPOUT) {
      index = this.highest + 1;
      this.shift = (index - sequence) & (SEQUENCES - 1);
    }
    this.refusals = 0;
    this.use(index);
    return index;
  }
}

/**
 * Encrypts and signs packets, never two under one index, which would give both away. Packets keep their sequence
 * numbers, so that a receiver sees loss and order. Where a source's numbering restarts, it is shifted to run on.
 */
export class SrtpSender {
  private readonly transform: Transform;
  private readonly sources = new SourceTable<OutboundSource>();

  constructor(key: string) {
    this.transform = createTransform(key);
  }

  /**
   * Protects the first `length` bytes of `buffer`, and returns the new length. Returns 0, with the buffer unchanged, if
   * the packet is not RTP, has no room for its tag, repeats a sequence number, or is too old to tell.
   */
  protectInPlace(buffer: Uint8Array, length: number): number {
    const start = payloadOffset(buffer, length);
    if (start < 0 || length + SRTP_TAG_BYTES > buffer.length) return 0;
    const sequence = readUint16(buffer, 2);
    const ssrc = readUint32(buffer, 8) | 0;
    const source = this.sources.get(ssrc) ?? this.sources.add(ssrc, new OutboundSource(sequence));
    const index = source.takeIndex(sequence);
    if (index < 0) return 0;
    writeUint16(buffer, 2, index & (SEQUENCES - 1));
    this.transform.protect(buffer, start, length, index);
    return length + SRTP_TAG_BYTES;
  }

  /** A protected copy, which is empty if the packet is refused. */
  protect(packet: Uint8Array, length: number): Buffer {
    const copy = Buffer.allocUnsafe(length + SRTP_TAG_BYTES);
    copy.set(length === packet.length ? packet : packet.subarray(0, length));
    return this.protectInPlace(copy, length) > 0 ? copy : Buffer.alloc(0);
  }

  /** The source has left. Should it come back, its indexes go on. */
  forget(ssrc: number): void {
    this.sources.retire(ssrc);
  }
}
