// One face for every codec that a room speaks. Samples are interleaved floats; counts are for one channel.
import { cached } from '../codec/cached.js';
import { Decoder, Encoder } from '../codec/index.js';
import { RoomError } from './errors.js';
import { LinearDecoder, LinearEncoder } from './linear-pcm.js';
import type { StreamFormat } from './stream-format.js';

export interface FrameDecoder {
  /** The result of the last `decode` or `conceal`, at its start. Decoders may share it. */
  readonly output: Float32Array;
  /** The samples that this payload holds, or 0 if it is malformed. */
  samplesIn(bytes: Uint8Array, start: number, length: number): number;
  /** Returns the number of samples. */
  decode(bytes: Uint8Array, length: number): number;
  /** Makes up a short stretch in place of missing audio, and returns the number of samples. `fast` asks for less CPU. */
  conceal(fast?: boolean): number;
  /** Frees what the garbage collector cannot. */
  close?(): void;
}

export interface FrameEncoder {
  /** Writes one frame's payload at the start of `target`, and returns its size. `fast` asks for less CPU. */
  encode(pcm: Float32Array, target: Uint8Array, fast?: boolean): number;
  /** A second encoder that continues the same stream. */
  fork(): FrameEncoder;
  close?(): void;
}

export interface Codecs {
  encoder(format: StreamFormat): FrameEncoder;
  decoder(format: StreamFormat): FrameDecoder;
}

type CeltFormat = Extract<StreamFormat, { codec: 'celt' }>;

const sharedOutput = cached((length: number) => new Float32Array(length));

class CeltEncoder implements FrameEncoder {
  private readonly format: CeltFormat;
  private readonly encoder: Encoder;

  constructor(format: CeltFormat) {
    this.format = format;
    this.encoder = new Encoder(format);
  }

  encode(pcm: Float32Array, target: Uint8Array, fast = false): number {
    this.encoder.fast = fast;
    return this.encoder.encodeInto(pcm, target, 0);
  }

  fork(): FrameEncoder {
    const twin = new CeltEncoder(this.format);
    twin.encoder.copyStateFrom(this.encoder);
    return twin;
  }
}

class CeltDecoder implements FrameDecoder {
  readonly output: Float32Array;
  private readonly decoder: Decoder;
  private readonly frameSize: number;

  constructor(format: CeltFormat) {
    this.decoder = new Decoder(format);
    this.frameSize = format.frameSize;
    this.output = sharedOutput(format.frameSize * format.channels);
  }

  samplesIn(_bytes: Uint8Array, _start: number, length: number): number {
    return length <= 2 * this.output.length ? this.frameSize : 0;
  }

  decode(bytes: Uint8Array, length: number): number {
    this.decoder.decodeFrom(bytes, 0, length, this.output);
    return this.frameSize;
  }

  conceal(fast = false): number {
    this.decoder.fast = fast;
    this.decoder.decode(null, this.output);
    return this.frameSize;
  }
}

const noOpus = (): RoomError => new RoomError('UNSUPPORTED_FORMAT', 'Opus is not available here; use celt, L16 or L24');

/** Every codec but Opus, which needs a package. */
export const portableCodecs: Codecs = {
  encoder(format) {
    if (format.codec === 'opus') throw noOpus();
    return format.codec === 'celt' ? new CeltEncoder(format) : new LinearEncoder(format.codec);
  },
  decoder(format) {
    if (format.codec === 'opus') throw noOpus();
    return format.codec === 'celt' ? new CeltDecoder(format) : new LinearDecoder(format.codec, format.channels);
  },
};
