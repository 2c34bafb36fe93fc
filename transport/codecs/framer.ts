import type { FrameEncoder } from './index.js';
import { Resampler } from '../../dsp/resampler.js';
import type { StreamFormat } from './stream-format.js';

/** Above the largest frame of any format: 100 ms of stereo `pcm`. */
export const MAX_FRAME_BYTES = 19200;
const payload = new Uint8Array(MAX_FRAME_BYTES);

/** Receives a coded frame, which is valid only during the call. */
export type FrameHandler = (frame: Uint8Array, length: number) => void;

/** Turns blocks of any length, at any rate, into the coded frames of a format. */
export class Framer {
  /** Whether the encoder is to save CPU. */
  fast = false;
  private readonly format: StreamFormat;
  private readonly inputRate: number;
  private readonly encoder: FrameEncoder;
  /** Only if the rates differ. */
  private readonly resampler: Resampler | undefined;
  private readonly frame: Float32Array;
  /** Values in `frame`, while no resampling is needed. */
  private filled = 0;

  constructor(format: StreamFormat, inputRate: number, encoder: FrameEncoder) {
    this.format = format;
    this.inputRate = inputRate;
    this.encoder = encoder;
    this.resampler =
      inputRate === format.sampleRate ? undefined : new Resampler(format.channels, inputRate, format.sampleRate);
    this.frame = new Float32Array(format.frameSize * format.channels);
  }

  write(samples: Float32Array, count: number, onFrame: FrameHandler): void {
    const { resampler, frame } = this;
    if (!resampler) return this.gather(samples, count * this.format.channels, onFrame);
    const { frameSize } = this.format;
    resampler.append(samples, count);
    while (!resampler.lacks(frameSize, 0)) {
      resampler.read(frame, frameSize, 0);
      this.emit(frame, onFrame);
    }
  }

  /** Encodes at this share of the format's bitrate from now on, if the codec can. */
  setBitrateShare(share: number): void {
    if ('bitrate' in this.format) this.encoder.setBitrate?.(share * this.format.bitrate);
  }

  /** A second framer that continues the same stream. */
  fork(): Framer {
    const twin = new Framer(this.format, this.inputRate, this.encoder.fork());
    twin.frame.set(this.frame);
    twin.filled = this.filled;
    if (this.resampler) twin.resampler?.copyStateFrom(this.resampler);
    return twin;
  }

  close(): void {
    this.encoder.close?.();
  }

  private emit(frame: Float32Array, onFrame: FrameHandler): void {
    onFrame(payload, this.encoder.encode(frame, payload, this.fast));
  }

  private gather(samples: Float32Array, values: number, onFrame: FrameHandler): void {
    const { frame } = this;
    if (this.filled === 0 && values === frame.length && values === samples.length) return this.emit(samples, onFrame);
    for (let done = 0; done < values;) {
      const taken = Math.min(values - done, frame.length - this.filled);
      if (taken === samples.length) frame.set(samples, this.filled);
      else for (let i = 0; i < taken; i++) frame[this.filled + i] = samples[done + i];
      done += taken;
      this.filled = (this.filled + taken) % frame.length;
      if (this.filled === 0) this.emit(frame, onFrame);
    }
  }
}
