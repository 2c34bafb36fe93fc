// What a room's thread tells the writer of its take, as records in a ring. Their times are on the room's clock, and
// their channel is a participant's id.
import type { StreamFormat } from '../../transport/codecs/stream-format.js';

/** About 8 s of 50 talkers in the default format. */
export const RING_BYTES = 16 * 2 ** 20;

export const RECORD = {
  /** The first one marks the take's start. Its channel is the number of packets dropped so far. */
  clock: 0,
  /** A `Talker` as JSON. It comes before the participant's audio. */
  talker: 1,
  /** An RTP packet. */
  packet: 2,
  /** The first after a mute, whose redundant copies must not be recorded. */
  packetAfterMute: 3,
  /** Floats at the mix's rate. */
  samples: 4,
  left: 5,
} as const;

export interface Talker {
  readonly seat: number;
  readonly name: string;
  readonly format: StreamFormat;
  /** It joined over HTTP, as other programs than ours do. */
  readonly isForeign: boolean;
}
