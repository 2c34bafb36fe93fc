import { copyInto } from '../common/copy-into.js';
import { type Arithmetic, type ArithmeticOptions, resolveArithmetic } from './arithmetic.js';
import { BIT } from './entropy/cost.js';
import { RangeDecoder } from './entropy/range-coder.js';
import { requireBytes, requireFloats, requireRoom } from './errors.js';
import { FixedStream } from './fixed/stream.js';
import { type Format, lookaheadOf, maxPacketBytes } from './format.js';
import type { BitUsage, ProfileParts } from './profile.js';
import { sharedStages } from './shared-stages.js';
import { Concealment } from './stages/concealment.js';
import { DeEmphasis } from './stages/emphasis.js';
import { History } from './stages/history.js';
import { Mdct } from './stages/mdct.js';
import { Synthesis } from './stages/synthesis.js';
import { createAreas } from './state.js';
import { partsOf } from './versions.js';

export interface DecoderOptions extends ArithmeticOptions {
  /** Conceals with a short predictor, for much less CPU and less faithful tones. Default: false. */
  readonly fast?: boolean | undefined;
}

const coder = new RangeDecoder();
const LOST = new Uint8Array(0);
const noUsage = (): BitUsage => ({ flags: 0, coarse: 0, fine: 0, shape: 0, unallocated: 0 });

const stagesOf = sharedStages((parts, format) => {
  const [state, gapState] = createAreas();
  const emphasis = new DeEmphasis(format, state);
  const synthesis = new Synthesis(new Mdct(parts.window(format.frameSize)), format.channels, state);
  const profile = parts.createDecoder(format, state, synthesis);
  const concealment = new Concealment(format, state, gapState, synthesis);
  const sizes = { samples: format.channels * format.frameSize, maxBytes: maxPacketBytes(format) };
  return { emphasis, synthesis, profile, concealment, ...sizes, state: state.values, gapState: gapState.values };
});

/** Turns packets of any size into frames of PCM. Any bytes at all decode to finite samples within ±2. */
export class Decoder {
  readonly format: Format;
  readonly arithmetic: Arithmetic;
  /** Samples by which decoded audio lags the input. */
  readonly lookahead: number;
  /** A new value takes effect with the next gap. */
  fast: boolean;
  private readonly stages: ReturnType<typeof stagesOf>;
  private readonly state: Float32Array;
  private readonly gapState: Float32Array;
  private readonly history: History;
  private readonly fixed: FixedStream | undefined;
  private readonly costs = noUsage();
  private readonly bits = noUsage();
  private lastOut: Float32Array | undefined = undefined;
  private lastView: Float32Array | undefined = undefined;

  constructor(options?: DecoderOptions);
  /** @internal The trainer tries other tables. */
  constructor(options: DecoderOptions, parts: ProfileParts); // eslint-disable-line @typescript-eslint/unified-signatures
  constructor(options: DecoderOptions = {}, parts?: ProfileParts) {
    ({ arithmetic: this.arithmetic, format: this.format } = resolveArithmetic(options));
    this.fixed = this.arithmetic === 'fixed' ? new FixedStream(this.format) : undefined;
    this.lookahead = lookaheadOf(this.format);
    this.fast = options.fast ?? false;
    this.stages = stagesOf(parts ?? partsOf(this.format), this.format);
    this.state = new Float32Array(this.stages.state.length);
    this.gapState = new Float32Array(this.stages.gapState.length);
    this.history = new History(this.format.channels);
  }

  /** Where the bits of the last packet went; all zero after a lost one. The object is reused. */
  get bitUsage(): Readonly<BitUsage> {
    const { bits, costs } = this;
    bits.flags = costs.flags / BIT;
    bits.coarse = costs.coarse / BIT;
    bits.fine = costs.fine / BIT;
    bits.shape = costs.shape / BIT;
    bits.unallocated = costs.unallocated / BIT;
    return bits;
  }

  /**
   * Decodes a packet to one interleaved frame, or conceals one for a lost packet (null or empty). With `out` it
   * allocates nothing: the result is `out` itself or, if that is longer than a frame, a view of its start.
   */
  decode(packet: Uint8Array | null, out?: Float32Array): Float32Array {
    const { samples } = this.stages;
    const pcm = out ?? new Float32Array(samples);
    this.decodeFrom(packet ?? LOST, 0, packet?.length ?? 0, pcm);
    if (pcm.length === samples) return pcm;
    if (pcm !== this.lastOut || !this.lastView) this.lastView = pcm.subarray(0, samples);
    this.lastOut = pcm;
    return this.lastView;
  }

  /** Decodes the packet of `length` bytes at `source[offset]` into the start of `out`. */
  decodeFrom(source: Uint8Array, offset: number, length: number, out: Float32Array): void {
    const { stages, costs } = this;
    requireBytes('the packet', source);
    requireRoom('the packet', source, offset, length);
    requireFloats('out', out);
    requireRoom('out', out, 0, stages.samples);

    costs.flags = costs.coarse = costs.fine = costs.shape = costs.unallocated = 0;
    if (this.fixed) return this.fixed.decode(source, offset, length, out, costs);
    copyInto(stages.state, this.state);
    if (length === 0) {
      stages.gapState.set(this.gapState);
      stages.concealment.conceal(this.history, this.fast);
      this.gapState.set(stages.gapState);
    } else {
      coder.start(source, offset, Math.min(length, stages.maxBytes));
      stages.profile.decode(coder, costs, this.history);
      costs.unallocated = coder.room();
      coder.finish();
      stages.concealment.endGap();
    }
    this.history.append(stages.synthesis.frames);
    stages.emphasis.filter(stages.synthesis.frames, out);
    copyInto(this.state, stages.state);
  }

  /** Forgets the audio so far, as for a new stream. */
  reset(): void {
    this.state.fill(0);
    this.history.clear();
    this.fixed?.reset();
  }
}
