import { BIT } from './entropy/cost.js';
import { RangeDecoder } from './entropy/range-coder.js';
import { requireRoom, requireType } from './errors.js';
import { type Format, type FormatOptions, lookaheadOf, maxPacketBytes, resolveFormat } from './format.js';
import type { BitUsage, FrameDecoder, ProfileParts } from './profile.js';
import { PROFILE_PARTS } from './profiles.js';
import { Concealment } from './stages/concealment.js';
import { deEmphasise } from './stages/emphasis.js';
import { Mdct } from './stages/mdct.js';
import { Synthesis } from './stages/synthesis.js';

const coder = new RangeDecoder();
const LOST = new Uint8Array(0);
const noUsage = (): BitUsage => ({ flags: 0, coarse: 0, fine: 0, shape: 0, unallocated: 0 });

/** Turns packets of any size into frames of PCM. Any bytes at all decode to finite samples within ±2. */
export class Decoder {
  readonly format: Format;
  /** Samples by which decoded audio lags the input. */
  readonly lookahead: number;
  private readonly synthesis: Synthesis;
  private readonly frameDecoder: FrameDecoder;
  private readonly concealment: Concealment;
  private readonly emphasisMemory: Float32Array;
  private readonly costs = noUsage();
  private readonly bits = noUsage();
  private lastOut: Float32Array | undefined = undefined;
  private lastView: Float32Array | undefined = undefined;

  constructor(options?: FormatOptions);
  /** @internal The trainer tries other tables. */
  constructor(options: FormatOptions, parts: ProfileParts); // eslint-disable-line @typescript-eslint/unified-signatures
  constructor(options: FormatOptions = {}, trialParts?: ProfileParts) {
    this.format = resolveFormat(options);
    const parts = trialParts ?? PROFILE_PARTS[this.format.profile];
    this.lookahead = lookaheadOf(this.format);
    this.synthesis = new Synthesis(new Mdct(parts.window(this.format.frameSize)), this.format.channels);
    this.frameDecoder = parts.createDecoder(this.format, this.synthesis);
    this.concealment = new Concealment(this.format, this.synthesis);
    this.emphasisMemory = new Float32Array(this.format.channels);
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
    const samples = this.format.frameSize * this.format.channels;
    const pcm = out ?? new Float32Array(samples);
    this.decodeFrom(packet ?? LOST, 0, packet?.length ?? 0, pcm);
    if (pcm.length === samples) return pcm;
    if (pcm !== this.lastOut || !this.lastView) this.lastView = pcm.subarray(0, samples);
    this.lastOut = pcm;
    return this.lastView;
  }

  /** Decodes the packet of `length` bytes at `source[offset]` into the start of `out`. */
  decodeFrom(source: Uint8Array, offset: number, length: number, out: Float32Array): void {
    const { channels, frameSize } = this.format;
    requireType('the packet', source, Uint8Array);
    requireRoom('the packet', source, offset, length);
    requireType('out', out, Float32Array);
    requireRoom('out', out, 0, channels * frameSize);

    const { costs } = this;
    costs.flags = costs.coarse = costs.fine = costs.shape = costs.unallocated = 0;
    if (length === 0) {
      this.concealment.conceal();
    } else {
      coder.start(source, offset, Math.min(length, maxPacketBytes(this.format)));
      this.frameDecoder.decode(coder, costs);
      costs.unallocated = coder.room();
      coder.finish();
      this.concealment.endGap();
    }
    for (let channel = 0; channel < channels; channel++) {
      deEmphasise(this.synthesis.frames[channel], this.emphasisMemory, out, channel);
    }
  }

  /** Forgets the audio so far, as for a new stream. */
  reset(): void {
    const { histories, tails } = this.synthesis;
    for (const array of [this.emphasisMemory, ...histories, ...tails, ...this.frameDecoder.state]) array.fill(0);
    this.concealment.endGap();
  }
}
