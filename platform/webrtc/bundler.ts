import { PacketBuffer, readUint32 } from '../../common/bytes.js';
import { ECHO_SSRC } from '../../transport/protocol/server-streams.js';
import { addToBundle, LENGTH_BYTES } from '../../transport/protocol/signalling.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';

/** What fits one datagram beside the headers of SCTP and DTLS. A larger message is lost with any of its parts. */
export const BUNDLE_BYTES = 1100;
/** Just under a frame of 128 samples, so that a bundle has about one packet of each stream. */
export const BUNDLE_INTERVAL_MS = 2;
/** How long after packets of two streams have alternated there are taken to be several. */
const SEVERAL_STREAMS_MS = 100;

/**
 * Gathers packets into a data channel's messages. SCTP's congestion control holds messages back when many meet loss, so
 * several streams share a message each interval. A single stream never waits.
 */
export class Bundler {
  private readonly send: (bundle: Uint8Array) => void;
  private readonly bundle = new PacketBuffer(LENGTH_BYTES + MAX_RTP_BYTES);
  private length = 0;
  private lastSsrc: number | undefined;
  private severalUntil = -Infinity;
  private sentAt = -Infinity;

  /** A bundle is valid only during the call to `send`. */
  constructor(send: (bundle: Uint8Array) => void) {
    this.send = send;
  }

  /** Takes the first `length` of `packet`, and returns the milliseconds within which `flush` is due. */
  add(packet: Uint8Array, length: number, now: number): number {
    const ssrc = readUint32(packet, 8);
    if (ssrc !== ECHO_SSRC) {
      if (ssrc !== (this.lastSsrc ?? ssrc)) this.severalUntil = now + SEVERAL_STREAMS_MS;
      this.lastSsrc = ssrc;
    }
    if (this.length + LENGTH_BYTES + length > BUNDLE_BYTES) this.flush(now);
    this.length = addToBundle(this.bundle.bytes, this.length, packet, length);
    return now < this.severalUntil ? Math.max(0, this.sentAt + BUNDLE_INTERVAL_MS - now) : 0;
  }

  flush(now: number): void {
    const { length } = this;
    if (length === 0) return;
    this.length = 0;
    this.sentAt = now;
    this.send(this.bundle.view(length));
  }
}
