import { readUint16, readUint32 } from '../../common/bytes.js';
import { payloadOffset } from '../../transport/rtp/packet.js';
import { createTransform } from './choose-transform.js';
import { ReplayWindow } from './replay-window.js';
import { SourceTable } from './source-table.js';
import { SEQUENCES, SRTP_TAG_BYTES } from './suite.js';
import type { Transform } from './transform.js';

/**
 * The bounds of ranges of rollovers that may have been missed. A packet that fails is tried with one count from each
 * range, so a forged one costs little, and a short outage is mended sooner than a long one. The last bound is four
 * months of 128-sample frames.
 */
const SEARCH_BOUNDS = [0, 1, 4, 16, 64, 256, 1024, 4096, 65536];
const candidates = new Uint32Array(SEARCH_BOUNDS.length - 1);

/** The number below `size` to try at this attempt. Each sweep starts elsewhere, so no rhythm of packets hides one. */
function sweepPosition(attempt: number, size: number): number {
  const start = Math.imul(Math.floor(attempt / size), 0x9e3779b1) >>> 8;
  return (start + attempt) % size;
}

/** Checks and decrypts packets, each once. It finds the rollover count after an outage, or in a stream under way. */
export class SrtpReceiver {
  /** Whether the packet accepted last was the newest of its stream. */
  newest = false;
  private readonly transform: Transform;
  private readonly sources = new SourceTable<ReplayWindow>();
  private searches = 0;

  constructor(key: string) {
    this.transform = createTransform(key);
  }

  /**
   * Decrypts the first `length` bytes of `buffer`, and returns the RTP packet's length. Returns -1, with the buffer
   * unchanged, if the datagram is malformed, forged or replayed.
   */
  unprotectInPlace(buffer: Uint8Array, length: number): number {
    const end = length - SRTP_TAG_BYTES;
    const start = payloadOffset(buffer, end);
    if (start < 0 || length > buffer.length) return -1;
    const sequence = readUint16(buffer, 2);
    const ssrc = readUint32(buffer, 8) | 0;
    let source = this.sources.get(ssrc);
    let index = source ? source.estimate(sequence) : sequence;
    const unused = source?.isUnused(index) ?? true;
    if (!unused || !this.transform.unprotect(buffer, start, end, index)) {
      // A rollover or more past the estimate is above the highest index, so no replay is found there.
      const rollovers = this.searchRollovers(buffer, end, Math.floor(index / SEQUENCES) + 1);
      index = rollovers * SEQUENCES + sequence;
      if (rollovers < 0 || !this.transform.unprotect(buffer, start, end, index)) return -1;
    }
    source ??= this.sources.add(ssrc, new ReplayWindow(index));
    this.newest = index > source.highest;
    source.use(index);
    return end;
  }

  /** Decrypts in place and returns the RTP packet; undefined if it is malformed, forged or replayed. */
  unprotect(datagram: Uint8Array): Uint8Array | undefined {
    const length = this.unprotectInPlace(datagram, datagram.length);
    return length < 0 ? undefined : datagram.subarray(0, length);
  }

  /** The source has left. Its packets still cannot be replayed. */
  forget(ssrc: number): void {
    this.sources.retire(ssrc);
  }

  /** The packet's rollover count, if it is among those tried this time, from `lowest` up; else -1. */
  private searchRollovers(packet: Uint8Array, end: number, lowest: number): number {
    const attempt = this.searches;
    this.searches = (attempt + 1) & 0x3fffffff;
    for (let range = 0; range < candidates.length; range++) {
      const from = SEARCH_BOUNDS[range];
      candidates[range] = lowest + from + sweepPosition(attempt, SEARCH_BOUNDS[range + 1] - from);
    }
    return this.transform.findRollover(packet, end, candidates);
  }
}
