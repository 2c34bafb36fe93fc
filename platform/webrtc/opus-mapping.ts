// Rewrites the RTP headers of a stock WebRTC peer's Opus into a room's, and back.
import { copyBytes, PacketBuffer } from '../../common/bytes.js';
import { opus } from '../../transport/codecs/opus.js';
import { NO_LEVEL, readAudioLevel, writeAudioLevel } from '../../transport/rtp/audio-level.js';
import { MAX_RTP_BYTES, RTP_HEADER_BYTES, RtpPacket, writeRtpHeader } from '../../transport/rtp/packet.js';
import type { TrackSettings } from './messages.js';

const packet = new RtpPacket();
/** With room for a level that takes more bytes in our header than it did in the peer's. */
const mapped = new PacketBuffer(MAX_RTP_BYTES + 8);

function withPayloadAt(start: number): Uint8Array {
  const length = packet.payloadEnd - packet.payloadStart;
  copyBytes(packet.bytes, packet.payloadStart, length, mapped.bytes, start);
  return mapped.view(start + length);
}

/** Each result is valid until the next call. The SSRC of what goes to the room is left for its link to fill in. */
export class OpusMapping {
  private readonly settings: TrackSettings;
  private source: number | undefined;
  /** Added to the peer's sequence numbers, to make way for keepalives. */
  private shift = 0;
  private sequence = 0;
  private timestamp = 0;

  constructor(settings: TrackSettings) {
    this.settings = settings;
  }

  /** Undefined for RTCP, and for anything else that is not the agreed Opus. */
  toRoom(bytes: Uint8Array): Uint8Array | undefined {
    const { payloadType, audioLevelId } = this.settings;
    if (!packet.parse(bytes) || packet.payloadType !== payloadType) return undefined;
    if (packet.ssrc !== this.source) this.shift = this.sequence + 1 - packet.sequence;
    this.source = packet.ssrc;
    const sequence = (packet.sequence + this.shift) & 0xffff;
    if (((sequence - this.sequence) & 0xffff) < 0x8000) {
      this.sequence = sequence;
      this.timestamp = packet.timestamp;
    }
    writeRtpHeader(mapped.bytes, opus.payloadType, sequence, packet.timestamp, 0);
    const level = audioLevelId === undefined ? NO_LEVEL : readAudioLevel(packet, audioLevelId);
    return withPayloadAt(level === NO_LEVEL ? RTP_HEADER_BYTES : writeAudioLevel(mapped.bytes, level));
  }

  /** A packet without payload, which tells the room that a silent peer is there, and where. */
  keepalive(): Uint8Array {
    this.shift++;
    this.sequence = (this.sequence + 1) & 0xffff;
    writeRtpHeader(mapped.bytes, opus.payloadType, this.sequence, this.timestamp, 0);
    return mapped.view(RTP_HEADER_BYTES);
  }

  toPeer(bytes: Uint8Array, length: number): Uint8Array | undefined {
    if (!packet.parse(bytes, length) || packet.payloadType !== opus.payloadType) return undefined;
    writeRtpHeader(mapped.bytes, this.settings.payloadType, packet.sequence, packet.timestamp, this.settings.ssrc);
    return withPayloadAt(RTP_HEADER_BYTES);
  }
}
