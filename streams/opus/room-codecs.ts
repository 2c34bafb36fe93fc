// The room codecs that Node has: the portable ones, and Opus through libopus.
import { MAX_OPUS_SAMPLES, minOpusBitrate, OpusDecoder, OpusEncoder, opusPacketSamples } from './libopus.js';
import { type Codecs, type FrameDecoder, type FrameEncoder, codecsWith } from '../../transport/codecs/index.js';
import { OPUS_BITRATES, type OpusFormat } from '../../transport/codecs/opus.js';

/** Opus's shortest frame, 2.5 ms, which divides all the others. */
const CONCEAL_SAMPLES = 120;
const MAX_FRAME_BYTES = 1275;

class OpusFrameEncoder implements FrameEncoder {
  private readonly format: OpusFormat;
  private readonly encoder: OpusEncoder;

  constructor(format: OpusFormat) {
    this.format = format;
    this.encoder = new OpusEncoder({ ...format, bitrate: this.clamped(format.bitrate), lowDelay: true });
  }

  encode(pcm: Float32Array, target: Uint8Array): number {
    return this.encoder.encodeInto(pcm, target.subarray(0, MAX_FRAME_BYTES), 0);
  }

  setBitrate(bitrate: number): void {
    this.encoder.bitrate = this.clamped(bitrate);
  }

  fork(): FrameEncoder {
    const twin = new OpusFrameEncoder(this.format);
    twin.encoder.copyStateFrom(this.encoder);
    return twin;
  }

  close(): void {
    this.encoder.release();
  }

  private clamped(bitrate: number): number {
    const min = minOpusBitrate(this.format.frameSize, this.format.sampleRate);
    return Math.max(min, Math.min(OPUS_BITRATES.max, Math.round(bitrate)));
  }
}

class OpusFrameDecoder implements FrameDecoder {
  readonly output: Float32Array;
  private readonly decoder: OpusDecoder;
  private readonly head = new Uint8Array(2);
  private concealSamples = CONCEAL_SAMPLES;

  constructor({ channels }: OpusFormat) {
    this.decoder = new OpusDecoder({ channels });
    this.output = new Float32Array(MAX_OPUS_SAMPLES * channels);
  }

  samplesIn(bytes: Uint8Array, start: number, length: number): number {
    this.head[0] = bytes[start];
    this.head[1] = length > 1 ? bytes[start + 1] : 0;
    return opusPacketSamples(this.head);
  }

  decode(bytes: Uint8Array, length: number): number {
    const samples = this.samplesIn(bytes, 0, length);
    if (this.decoder.decodeFrom(bytes, 0, length, this.output) !== samples) this.decoder.conceal(samples, this.output);
    // The speech modes conceal no less than 10 ms at a time.
    this.concealSamples = samples % 480 === 0 ? 480 : CONCEAL_SAMPLES;
    return samples;
  }

  conceal(): number {
    this.decoder.conceal(this.concealSamples, this.output);
    return this.concealSamples;
  }

  close(): void {
    this.decoder.release();
  }
}

export const nodeCodecs: Codecs = codecsWith({
  opus: { encoder: (format) => new OpusFrameEncoder(format), decoder: (format) => new OpusFrameDecoder(format) },
});
