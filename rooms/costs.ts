// What a participant is expected to cost, as a share of one core, until the load meter has seen it. The figures are
// well above those of a current server, so that a rush of joins fills the budget from below.
import type { RoomCodec, StreamFormat } from '../transport/stream-format.js';
import type { JoinRequest } from './service.js';

/** What it costs Node to hand us a datagram, and what one more in a batch costs. Both come before we can time anything. */
export const RECEIVE_COST_MS = 0.005;
export const BATCHED_COST_MS = 0.001;

const PACKET_MICROSECONDS = { udp: 8, websocket: 16, http: 8 };
/** To encode or decode one sample of one channel, and to mix it. */
const SAMPLE_MICROSECONDS: Record<RoomCodec, number> = { celt: 0.09, opus: 0.25, L16: 0.03, L24: 0.03, pcm: 0.03 };

/** One stream of packets in that format, to or from a participant with that transport. */
export const packetCost = ({ sampleRate, frameSize }: StreamFormat, transport: JoinRequest['transport']): number =>
  (PACKET_MICROSECONDS[transport] * sampleRate) / frameSize / 1e6;

export const codingCost = ({ codec, sampleRate, channels }: StreamFormat): number =>
  (SAMPLE_MICROSECONDS[codec] * Math.max(48000, sampleRate) * channels) / 1e6;
