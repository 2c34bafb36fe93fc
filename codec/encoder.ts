import { copyInto } from '../common/copy-into.js';
import { type Arithmetic, type ArithmeticOptions, resolveArithmetic } from './arithmetic.js';
import { RangeEncoder } from './entropy/range-coder.js';
import { CodecError, requireBytes, requireFloats, requireRoom } from './errors.js';
import { FixedStream } from './fixed/stream.js';
import { defaultBitrate, type Format, lookaheadOf, oneOf, packetBytes } from './format.js';
import { type Effort, EFFORTS, type ProfileParts } from './profile.js';
import { sharedStages } from './shared-stages.js';
import { PreEmphasis } from './stages/emphasis.js';
import { History } from './stages/history.js';
import { createAreas } from './state.js';
import { partsOf } from './versions.js';

export interface EncoderOptions extends ArithmeticOptions {
  /** Bit/s for all channels together, rounded to whole bytes a packet. 64000 for the default format. */
  readonly bitrate?: number | undefined;
  /** Predict nothing from earlier packets, so that a loss ends with the overlap. It costs quality. Default: false. */
  readonly independent?: boolean | undefined;
  /** Lets `plus` search less, for less CPU and some quality. Default: false. */
  readonly fast?: boolean | undefined;
  /** `best` lets `plus` search more, for better sound and up to ten times the CPU. `fast` overrides it. */
  readonly effort?: Effort | undefined;
}

const coder = new RangeEncoder();
const choices = { independent: false, fast: false, best: false };

const stagesOf = sharedStages((parts, format) => {
  const [state] = createAreas();
  const emphasis = new PreEmphasis(format, state);
  const profile = parts.createEncoder(format, state);
  const samples = format.channels * format.frameSize;
  return { emphasis, profile, samples, state: state.values };
});

/** Turns frames of PCM into packets of a constant size. */
export class Encoder {
  readonly format: Format;
  readonly arithmetic: Arithmetic;
  /** Samples by which decoded audio lags the input. */
  readonly lookahead: number;
  /** A new value takes effect with the next frame; the decoder needs no notice of it. */
  fast: boolean;
  private readonly independent: boolean;
  private readonly stages: ReturnType<typeof stagesOf>;
  private readonly state: Float32Array;
  private readonly history: History;
  private readonly fixed: FixedStream | undefined;
  private requestedBitrate = 0;
  private bytes = 0;
  private best = false;
  private lastOut: Uint8Array | undefined = undefined;
  private lastView: Uint8Array | undefined = undefined;

  constructor(options?: EncoderOptions);
  /** @internal The trainer tries other tables. */
  constructor(options: EncoderOptions, parts: ProfileParts); // eslint-disable-line @typescript-eslint/unified-signatures
  constructor(options: EncoderOptions = {}, parts?: ProfileParts) {
    ({ arithmetic: this.arithmetic, format: this.format } = resolveArithmetic(options));
    this.fixed = this.arithmetic === 'fixed' ? new FixedStream(this.format) : undefined;
    this.lookahead = lookaheadOf(this.format);
    this.fast = options.fast ?? false;
    this.effort = options.effort ?? 'default';
    this.bitrate = options.bitrate ?? defaultBitrate(this.format);
    this.independent = options.independent ?? false;
    this.stages = stagesOf(parts ?? partsOf(this.format), this.format);
    this.state = new Float32Array(this.stages.state.length);
    this.history = new History(this.stages.profile.keepsHistory ? this.format.channels : 0);
  }

  /** Bit/s. A new value takes effect with the next frame; the decoder needs no notice of it. */
  get bitrate(): number {
    return this.requestedBitrate;
  }

  set bitrate(bitrate: number) {
    this.bytes = packetBytes(this.format, bitrate);
    this.requestedBitrate = bitrate;
  }

  /** A new value takes effect with the next frame; the decoder needs no notice of it. */
  get effort(): Effort {
    return this.best ? 'best' : 'default';
  }

  set effort(effort: Effort) {
    this.best = oneOf('effort', effort, EFFORTS) === 'best';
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
    const { stages } = this;
    requireFloats('pcm', pcm);
    if (pcm.length !== stages.samples) {
      throw new CodecError('BAD_BUFFER', `pcm has ${pcm.length} samples; a frame has ${stages.samples}`);
    }
    requireBytes('the packet buffer', target);
    requireRoom('the packet buffer', target, offset, this.bytes);

    if (this.fixed) {
      this.fixed.encode(pcm, target, offset, this.bytes, this.independent);
      return this.bytes;
    }
    copyInto(stages.state, this.state);
    choices.independent = this.independent;
    choices.fast = this.fast;
    choices.best = this.best && !this.fast;
    coder.start(this.bytes);
    stages.profile.encode(stages.emphasis.filter(pcm), coder, choices, this.history);
    coder.finish(target, offset);
    copyInto(this.state, stages.state);
    return this.bytes;
  }

  /** Forgets the audio so far, as for a new stream. The bitrate stays. */
  reset(): void {
    this.state.fill(0);
    this.history.clear();
    this.fixed?.reset();
  }

  /** Takes over the stream of another encoder of the same format and arithmetic, so that its decoder notices no change. */
  copyStateFrom(other: Encoder): void {
    if (!(other instanceof Encoder)) throw new CodecError('BAD_BUFFER', 'the state must be that of an Encoder');
    const [ours, theirs] = [JSON.stringify(this.format), JSON.stringify(other.format)];
    if (ours !== theirs) throw new CodecError('UNSUPPORTED_FORMAT', `cannot copy the state of ${theirs} to ${ours}`);
    if (this.arithmetic !== other.arithmetic) {
      throw new CodecError(
        'UNSUPPORTED_FORMAT',
        `cannot copy the state of ${other.arithmetic} to ${this.arithmetic} arithmetic`,
      );
    }
    if (other.fixed) this.fixed?.state.set(other.fixed.state);
    this.state.set(other.state);
    this.history.copyFrom(other.history);
  }
}
