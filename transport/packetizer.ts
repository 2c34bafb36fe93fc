import { MAX_REDUNDANT_BYTES, REDUNDANCY_PAYLOAD_TYPE, writeBlockHeader } from './redundancy.js';
import { copyBytes, RTP_HEADER_BYTES, writeUint16, writeUint32 } from './rtp.js';

export interface PacketizerOptions {
  readonly ssrc: number;
  readonly payloadType: number;
  readonly frameSize: number;
  /** Earlier frames to repeat in each packet. */
  readonly redundancy?: number;
  readonly sequence?: number;
  readonly timestamp?: number;
}

/** Wraps one stream's frames in RTP packets. */
export class Packetizer {
  private readonly ssrc: number;
  private readonly payloadType: number;
  private readonly frameSize: number;
  /** The frames sent last, oldest first. Length 0 marks one that cannot be repeated. */
  private readonly history: { bytes: Uint8Array; length: number }[];
  private sequence: number;
  private timestamp: number;

  constructor(options: PacketizerOptions) {
    this.ssrc = options.ssrc;
    this.payloadType = options.payloadType;
    this.frameSize = options.frameSize;
    this.sequence = options.sequence ?? 0;
    this.timestamp = options.timestamp ?? 0;
    this.history = Array.from({ length: options.redundancy ?? 0 }, () => ({
      bytes: new Uint8Array(MAX_REDUNDANT_BYTES),
      length: 0,
    }));
  }

  /** The size of the next packet, if its frame has `frameBytes` bytes. */
  packetBytes(frameBytes: number): number {
    let total = RTP_HEADER_BYTES + frameBytes + (this.history.length > 0 ? 1 : 0);
    for (const { length } of this.history) if (length > 0) total += 4 + length;
    return total;
  }

  /** Writes the next packet at the start of `target`, and returns its size. */
  write(frame: Uint8Array, frameBytes: number, target: Uint8Array): number {
    const redundant = this.history.length > 0;
    let at = this.writeHeader(target, redundant ? REDUNDANCY_PAYLOAD_TYPE : this.payloadType);
    if (redundant) {
      at = this.writeHistory(target, at);
      this.remember(frame, frameBytes);
    }
    copyBytes(frame, 0, frameBytes, target, at);
    this.timestamp = (this.timestamp + this.frameSize) >>> 0;
    return at + frameBytes;
  }

  /** Writes a packet without audio, which tells the server where a silent client is, and returns its size. */
  writeKeepalive(target: Uint8Array): number {
    return this.writeHeader(target, this.payloadType);
  }

  /** Leaves a gap in the stream. */
  skip(samples: number): void {
    this.timestamp = (this.timestamp + samples) >>> 0;
    for (const earlier of this.history) earlier.length = 0;
  }

  private writeHeader(target: Uint8Array, payloadType: number): number {
    target[0] = 0x80;
    target[1] = payloadType;
    writeUint16(target, 2, this.sequence);
    writeUint32(target, 4, this.timestamp);
    writeUint32(target, 8, this.ssrc);
    this.sequence = (this.sequence + 1) & 0xffff;
    return RTP_HEADER_BYTES;
  }

  private writeHistory(target: Uint8Array, start: number): number {
    const { payloadType, frameSize } = this;
    let at = start;
    let age = this.history.length * frameSize;
    for (const { length } of this.history) {
      if (length > 0) {
        writeBlockHeader(target, at, payloadType, age, length);
        at += 4;
      }
      age -= frameSize;
    }
    target[at++] = payloadType;
    for (const { bytes, length } of this.history) {
      copyBytes(bytes, 0, length, target, at);
      at += length;
    }
    return at;
  }

  private remember(frame: Uint8Array, frameBytes: number): void {
    const oldest = this.history[0];
    oldest.length = frameBytes <= MAX_REDUNDANT_BYTES ? frameBytes : 0;
    copyBytes(frame, 0, oldest.length, oldest.bytes, 0);
    this.history.shift();
    this.history.push(oldest);
  }
}
