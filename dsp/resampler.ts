import { copyInto } from '../common/copy-into.js';
import { heapFloats, kernels } from './kernels/index.js';
import { FilterMemory, filterMemory } from './kernels/filter-memory.js';
import { interpolate } from './kernels/plain/index.js';
import { FRACTION_BITS } from './kernels/constants.js';
import { driftKernel, liveKernel, type SincKernel } from './sinc-kernel.js';

const APPENDS_TO_SHRINK = 100;
const FRACTION = 2 ** FRACTION_BITS;

/** Where the kernels filter. Equal rates need only the heap, and other rates the larger filter memory. */
type Workspace = Pick<FilterMemory, 'kernels' | 'input' | 'output' | 'place'>;
const heapWorkspace: Workspace = {
  kernels,
  input: heapFloats(4096),
  output: heapFloats(4096),
  place: () => driftKernel().weights,
};

/**
 * A queue of samples that can be read at any speed. It converts between two rates, and each read may `slide`: take a
 * fraction of a sample more or less than its share. At equal rates, on a whole sample and without slide, it copies.
 */
export class Resampler {
  /** Input samples for each output sample. */
  readonly step: number;
  /** Input samples that a read may need beyond its own. */
  readonly reach: number;
  private readonly channels: number;
  private readonly kernel: SincKernel;
  private readonly workspace: Workspace;
  private samples: Float32Array;
  private length = 0;
  private position = 0;
  private roomyAppends = 0;
  /** A view of what the last plain read took, which as a rule suits the next one too. */
  private head: Float32Array | undefined = undefined;
  /** Likewise, a view of what the last filtered read made. */
  private filtered: Float32Array | undefined = undefined;

  constructor(channels: number, inputRate: number, outputRate: number) {
    this.channels = channels;
    this.step = inputRate / outputRate;
    this.kernel = this.step === 1 ? driftKernel() : liveKernel(this.step);
    this.workspace = this.step === 1 ? heapWorkspace : filterMemory();
    this.reach = this.kernel.reach;
    this.samples = new Float32Array(this.reach * channels);
    this.reset(0);
  }

  /** Input samples not yet read. */
  get buffered(): number {
    return this.length - this.position;
  }

  /** The slide that would bring reading back to plain copying. */
  get slideToWholeSample(): number {
    return this.step === 1 ? Math.round(this.position) - this.position : 0;
  }

  /** Forgets everything, and starts again with that many samples of silence. */
  reset(silence: number): void {
    this.position = this.length = this.reach;
    this.makeRoom(silence);
    this.length += silence;
    this.samples.fill(0, 0, this.length * this.channels);
  }

  copyStateFrom(other: Resampler): void {
    this.samples = other.samples.slice();
    this.head = undefined;
    this.length = other.length;
    this.position = other.position;
  }

  /** Whether a read of `count` output samples needs more input first. */
  lacks(count: number, slide: number): boolean {
    return this.buffered < count * this.step + slide + (this.copies(slide) ? 0 : this.reach + 1);
  }

  append(source: Float32Array, count: number): void {
    this.makeRoom(count);
    const { samples } = this;
    const at = this.length * this.channels;
    const values = count * this.channels;
    if (values === source.length) copyInto(samples, source, at);
    else for (let i = 0; i < values; i++) samples[at + i] = source[i];
    this.length += count;
  }

  /** Puts the sample that was appended last at the start of `out`. */
  copyLast(out: Float32Array): void {
    for (let c = 0; c < this.channels; c++) out[c] = this.samples[(this.length - 1) * this.channels + c];
  }

  /** Copies the next `count` input samples, which must be buffered, without taking them. */
  peek(out: Float32Array, count: number): void {
    const start = Math.floor(this.position) * this.channels;
    for (let i = 0; i < count * this.channels; i++) out[i] = this.samples[start + i];
  }

  read(out: Float32Array, count: number, slide: number): void {
    const { samples, channels, reach } = this;
    this.dropSpent();
    if (this.copies(slide)) {
      if (this.head?.length !== count * channels)
        this.head = samples.subarray(reach * channels, (reach + count) * channels);
      copyInto(out, this.head);
    } else {
      const step = this.step + slide / count;
      const stride = Math.floor(step) | 0;
      this.filter(out, count, ((this.position - reach) * FRACTION) | 0, stride, ((step - stride) * FRACTION) | 0);
    }
    this.position += count * this.step + slide;
    if (Math.abs(this.slideToWholeSample) < 1e-6) this.position += this.slideToWholeSample;
  }

  /** Puts `count` samples in place of those not yet read, which are at least as many. */
  replace(source: Float32Array, count: number): void {
    this.length = Math.floor(this.position);
    const at = this.length * this.channels;
    for (let i = 0; i < count * this.channels; i++) this.samples[at + i] = source[i];
    this.length += count;
  }

  private copies(slide: number): boolean {
    return slide === 0 && this.step === 1 && Number.isInteger(this.position);
  }

  private filter(out: Float32Array, count: number, fraction: number, stride: number, strideFraction: number): void {
    const { samples, channels } = this;
    const { weights, reach } = this.kernel;
    const { kernels, input, output } = this.workspace;
    const values = count * channels;
    if (samples.length > input.length || values > output.length || weights.length > FilterMemory.TABLE_FLOATS) {
      return interpolate(samples, channels, fraction, stride, strideFraction, weights, 2 * reach, out, count);
    }
    copyInto(input, samples);
    const table = this.workspace.place(weights);
    kernels.interpolate(input, channels, fraction, stride, strideFraction, table, 2 * reach, output, count);
    if (this.filtered?.length !== values) this.filtered = output.subarray(0, values);
    copyInto(out, this.filtered);
  }

  /** Moves the next sample to index `reach`. That keeps the queue small enough to stay in the processor's cache. */
  private dropSpent(): void {
    const { channels } = this;
    const spent = (Math.floor(this.position) - this.reach) | 0;
    if (spent === 0) return;
    this.samples.copyWithin(0, spent * channels, this.length * channels);
    this.position -= spent;
    this.length -= spent;
  }

  /** A skip needs much room for a moment. Afterwards it is given back, since filtering copies all of it. */
  private makeRoom(count: number): void {
    const { channels, samples } = this;
    if ((this.length + count) * channels > samples.length) this.dropSpent();
    const needed = (this.length + count) * channels;
    this.roomyAppends = 3 * needed < samples.length ? this.roomyAppends + 1 : 0;
    if (needed <= samples.length && this.roomyAppends < APPENDS_TO_SHRINK) return;
    this.samples = new Float32Array(Math.ceil(1.25 * (this.length + count)) * channels);
    this.samples.set(samples.subarray(0, this.length * channels));
    this.head = undefined;
  }
}
