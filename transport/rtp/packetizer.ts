import { writeUint32 } from '../../common/bytes.js';
import { NO_LEVEL, writeAudioLevel } from './audio-level.js';
import { FrameHistory } from './frame-history.js';
import { PROBE_BYTES, RTP_HEADER_BYTES, writeRtpHeader } from './packet.js';

export interface PacketizerOptions {
  readonly ssrc: number;
  readonly payloadType: number;
  readonly frameSize: number;
  readonly redundancy?: number;
  readonly sequence?: number;
  readonly timestamp?: number;
}

/** Wraps one stream's frames in RTP packets. Its settings may change between any two frames. */
export class Packetizer {
  /** Earlier packets whose frames are repeated in each one, as far as they fit the MTU. */
  redundancy: number;
  /** New frames in each packet. Above 1 only for a receiver that knows bundles. */
  bundle = 1;
  private readonly ssrc: number;
  private readonly payloadType: number;
  private readonly frameSize: number;
  private readonly history: FrameHistory;
  private sequence: number;
  /** Of the next frame. */
  private timestamp: number;
  /** Frames that wait for their bundle to fill, and the loudest level among them. */
  private unsent = 0;
  private level = NO_LEVEL;

  constructor(options: PacketizerOptions) {
    this.ssrc = options.ssrc;
    this.payloadType = options.payloadType;
    this.frameSize = options.frameSize;
    this.redundancy = options.redundancy ?? 0;
    this.sequence = options.sequence ?? 0;
    this.timestamp = options.timestamp ?? 0;
    this.history = new FrameHistory(options.payloadType, options.frameSize);
  }

  /** Takes a frame. Writes a packet at the start of `target` and returns its size, or 0 while a bundle is filling. */
  write(frame: Uint8Array, frameBytes: number, target: Uint8Array, level = NO_LEVEL): number {
    this.history.add(frame, frameBytes);
    this.timestamp = (this.timestamp + this.frameSize) >>> 0;
    if (this.unsent++ === 0 || level < this.level) this.level = level;
    return this.unsent < this.bundle && this.history.hasRoomAfter(this.unsent) ? 0 : this.flush(target);
  }

  /** Writes the frames that wait for their bundle as a packet, and returns its size; 0 if there are none. */
  flush(target: Uint8Array): number {
    const { history, unsent, level } = this;
    if (unsent === 0) return 0;
    this.writeHeader(target, this.timestamp - this.frameSize);
    const start = level === NO_LEVEL ? RTP_HEADER_BYTES : writeAudioLevel(target, level);
    const end = history.writePayload(target, start, unsent, this.redundancy * unsent);
    target[1] = history.writtenType;
    this.unsent = 0;
    return end;
  }

  /**
   * Writes a packet without audio, which tells the server where a silent client is, and returns its size. A `probe`
   * number goes into its padding.
   */
  writeKeepalive(target: Uint8Array, probe?: number): number {
    this.writeHeader(target, this.timestamp);
    if (probe === undefined) return RTP_HEADER_BYTES;
    target[0] |= 0x20;
    writeUint32(target, RTP_HEADER_BYTES, (probe << 16) | PROBE_BYTES);
    return RTP_HEADER_BYTES + PROBE_BYTES;
  }

  /** Leaves a gap in the stream. Frames that were not flushed before it are dropped. */
  skip(samples: number): void {
    this.timestamp = (this.timestamp + samples) >>> 0;
    this.unsent = 0;
    this.history.clear();
  }

  private writeHeader(target: Uint8Array, timestamp: number): void {
    writeRtpHeader(target, this.payloadType, this.sequence, timestamp, this.ssrc);
    this.sequence = (this.sequence + 1) & 0xffff;
  }
}
