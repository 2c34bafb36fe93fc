import type { Encoder } from '../../codec/index.js';
import { preventHangAtExitOnce } from '../../platform/garbage.js';
import { OpusEncoder } from '../opus/libopus.js';
import type { AudioBlock } from '../pcm/audio.js';
import type { Stage } from '../chain/stage.js';

const PACKET_ROOM = 4000;

/** Cuts audio into frames, and gives each one's packet at once. A packet is valid until the next is asked for. */
export class PacketEncoder implements Stage<AudioBlock, Uint8Array> {
  /** Samples a channel that have come in. */
  length = 0;
  private readonly encoder: Encoder | OpusEncoder;
  private readonly frame: Float32Array;
  private readonly room = new Uint8Array(PACKET_ROOM);
  private readonly codesEmptyInput: boolean;
  private packet = this.room.subarray(0, 0);
  private filled = 0;

  /** A file needs packets that cover its pre-skip, even when no audio follows: it sets `codesEmptyInput`. */
  constructor(encoder: Encoder | OpusEncoder, { codesEmptyInput = false } = {}) {
    if (encoder instanceof OpusEncoder) preventHangAtExitOnce();
    this.encoder = encoder;
    this.codesEmptyInput = codesEmptyInput;
    this.frame = new Float32Array(encoder.format.frameSize * encoder.format.channels);
  }

  *write({ samples }: AudioBlock): Iterable<Uint8Array> {
    const frame = this.frame;
    this.length += samples.length / this.encoder.format.channels;
    for (let at = 0; at < samples.length;) {
      const count = Math.min(frame.length - this.filled, samples.length - at);
      frame.set(samples.subarray(at, (at += count)), this.filled);
      this.filled += count;
      if (this.filled === frame.length) yield this.encode();
    }
  }

  /** Adds silence until the last sample has passed through the look-ahead. */
  *end(): Iterable<Uint8Array> {
    if (this.length === 0 && !this.codesEmptyInput) return;
    const { lookahead, format } = this.encoder;
    for (let owed = this.filled + lookahead * format.channels; owed > 0; owed -= this.frame.length) {
      this.frame.fill(0, this.filled);
      yield this.encode();
    }
  }

  release(): void {
    if (this.encoder instanceof OpusEncoder) this.encoder.release();
  }

  private encode(): Uint8Array {
    const bytes = this.encoder.encodeInto(this.frame, this.room, 0);
    if (bytes !== this.packet.length) this.packet = this.room.subarray(0, bytes);
    this.filled = 0;
    return this.packet;
  }
}
