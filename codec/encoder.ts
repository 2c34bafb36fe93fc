import { RangeEncoder } from './entropy/range-coder.js';
import { CodecError, requireRoom, requireType } from './errors.js';
import { defaultBitrate, type Format, type FormatOptions, lookaheadOf, packetBytes, resolveFormat } from './format.js';
import type { FrameEncoder, ProfileParts } from './profile.js';
import { PROFILE_PARTS } from './profiles.js';
import { preEmphasise } from './stages/emphasis.js';
import { channelScratch, MAX_FRAME_SIZE } from './stages/mdct.js';

export interface EncoderOptions extends FormatOptions {
  /** Bit/s for all channels together, rounded to whole bytes a packet. 64000 for the default format. */
  readonly bitrate?: number | undefined;
  /** Predict nothing from earlier packets, so that a loss ends with the overlap. It costs quality. Default: false. */
  readonly independent?: boolean | undefined;
  /** Lets `plus` search less, for less CPU and some quality. Default: false. */
  readonly fast?: boolean | undefined;
}

const coder = new RangeEncoder();
const signals = channelScratch(2 * MAX_FRAME_SIZE);

/** Turns frames of PCM into packets of a constant size. */
export class Encoder {
  readonly format: Format;
  /** Samples by which decoded audio lags the input. */
  readonly lookahead: number;
  /** A new value takes effect with the next frame; the decoder needs no notice of it. */
  fast: boolean;
  private readonly frameEncoder: FrameEncoder;
  private readonly emphasisMemory: Float32Array;
  private readonly lastFrames: readonly Float32Array[];
  private readonly newFrames: readonly Float32Array[];
  private readonly state: readonly Float32Array[];
  private requestedBitrate = 0;
  private bytes = 0;
  private lastOut: Uint8Array | undefined = undefined;
  private lastView: Uint8Array | undefined = undefined;

  constructor(options?: EncoderOptions);
  /** @internal The trainer tries other tables. */
  constructor(options: EncoderOptions, parts: ProfileParts); // eslint-disable-line @typescript-eslint/unified-signatures
  constructor(options: EncoderOptions = {}, parts?: ProfileParts) {
    this.format = resolveFormat(options);
    const { channels, frameSize, profile } = this.format;
    this.lookahead = lookaheadOf(this.format);
    this.fast = options.fast ?? false;
    this.bitrate = options.bitrate ?? defaultBitrate(this.format);
    this.frameEncoder = (parts ?? PROFILE_PARTS[profile]).createEncoder(this.format, options.independent ?? false);
    this.emphasisMemory = new Float32Array(channels);
    this.lastFrames = Array.from({ length: channels }, () => new Float32Array(frameSize));
    this.newFrames = this.lastFrames.map((_, channel) => signals[channel].subarray(frameSize, 2 * frameSize));
    this.state = [this.emphasisMemory, ...this.lastFrames, ...this.frameEncoder.state];
  }

  /** Bit/s. A new value takes effect with the next frame; the decoder needs no notice of it. */
  get bitrate(): number {
    return this.requestedBitrate;
  }

  set bitrate(bitrate: number) {
    this.bytes = packetBytes(this.format, bitrate);
    this.requestedBitrate = bitrate;
  }

  /** The size of the next packet. */
  get packetBytes(): number {
    return this.bytes;
  }

  /**
   * Encodes one interleaved frame, full scale ±1. With `out` it allocates nothing: the result is `out` itself or, if
   * that is longer than a packet, a view of its start.
   */
  encode(pcm: Float32Array, out: Uint8Array = new Uint8Array(this.bytes)): Uint8Array {
    if (this.encodeInto(pcm, out, 0) === out.length) return out;
    if (out !== this.lastOut || this.lastView?.length !== this.bytes) this.lastView = out.subarray(0, this.bytes);
    this.lastOut = out;
    return this.lastView;
  }

  /** Encodes one frame into `target` from `offset`, and returns the number of bytes written. */
  encodeInto(pcm: Float32Array, target: Uint8Array, offset: number): number {
    const { channels, frameSize } = this.format;
    requireType('pcm', pcm, Float32Array);
    if (pcm.length !== channels * frameSize) {
      throw new CodecError('BAD_BUFFER', `pcm has ${pcm.length} samples; a frame has ${channels * frameSize}`);
    }
    requireType('the packet buffer', target, Uint8Array);
    requireRoom('the packet buffer', target, offset, this.bytes);

    for (let channel = 0; channel < channels; channel++) {
      signals[channel].set(this.lastFrames[channel]);
      preEmphasise(pcm, channel, this.emphasisMemory, signals[channel], frameSize);
      this.lastFrames[channel].set(this.newFrames[channel]);
    }
    coder.start(this.bytes);
    this.frameEncoder.encode(signals, coder, this.fast);
    coder.finish(target, offset);
    return this.bytes;
  }

  /** Forgets the audio so far, as for a new stream. The bitrate stays. */
  reset(): void {
    for (const array of this.state) array.fill(0);
  }

  /** Takes over the stream of another encoder of the same format, so that its decoder notices no change. */
  copyStateFrom(other: Encoder): void {
    const [ours, theirs] = [JSON.stringify(this.format), JSON.stringify(other.format)];
    if (ours !== theirs) throw new CodecError('UNSUPPORTED_FORMAT', `cannot copy the state of ${theirs} to ${ours}`);
    this.state.forEach((array, i) => array.set(other.state[i]));
  }
}
