import { heapFloats } from '../codec/kernels/index.js';
import { type SincKernel, sincKernel } from './sinc-kernel.js';

/** Length of the cross-fade that hides a skip. */
export const SPLICE_SAMPLES = 128;
/** Output samples that are filtered at a time, so that a ratio of up to 48 fits the scratch space and 31 bits. */
const CHUNK = 32;
const FRACTION = 2 ** 20;

const stretch = heapFloats(4096);
const filtered = heapFloats(CHUNK);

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
  private samples: Float32Array;
  private length = 0;
  private position = 0;

  constructor(channels: number, inputRate: number, outputRate: number) {
    this.channels = channels;
    this.step = inputRate / outputRate;
    this.kernel = sincKernel(this.step);
    this.reach = this.kernel.reach;
    this.samples = new Float32Array((1024 + this.reach) * channels);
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
    if (values === source.length) samples.set(source, at);
    else for (let i = 0; i < values; i++) samples[at + i] = source[i];
    this.length += count;
  }

  read(out: Float32Array, count: number, slide: number): void {
    const { samples, channels } = this;
    if (this.copies(slide)) {
      const from = (this.position | 0) * channels;
      for (let i = 0; i < count * channels; i++) out[i] = samples[from + i];
    } else {
      const step = this.step + slide / count;
      for (let done = 0; done < count; done += CHUNK) {
        const exact = this.position + done * step;
        const whole = exact | 0;
        const fraction = ((exact - whole) * FRACTION) | 0;
        this.filter(out, done, Math.min(CHUNK, count - done), whole, fraction, (step * FRACTION + 0.5) | 0);
      }
    }
    this.position += count * this.step + slide;
    if (Math.abs(this.slideToWholeSample) < 1e-6) this.position += this.slideToWholeSample;
  }

  /** Jumps ahead under a cross-fade. Needs `count + SPLICE_SAMPLES` buffered samples. */
  skip(count: number): void {
    const { samples, channels } = this;
    const start = Math.floor(this.position);
    for (let i = SPLICE_SAMPLES - 1; i >= -this.reach; i--) {
      const share = Math.max(0, i / SPLICE_SAMPLES);
      for (let from = (start + i) * channels, c = 0; c < channels; c++, from++) {
        const to = from + count * channels;
        samples[to] = share * samples[to] + (1 - share) * samples[from];
      }
    }
    this.position += count;
  }

  private copies(slide: number): boolean {
    return slide === 0 && this.step === 1 && Number.isInteger(this.position);
  }

  /** Fills `count` samples of `out` from `start`. `fraction` and `step` are in FRACTIONs of a sample. */
  private filter(out: Float32Array, start: number, count: number, whole: number, fraction: number, step: number): void {
    const { samples, channels, reach, kernel } = this;
    const needed = (((fraction + (count - 1) * step) / FRACTION) | 0) + 2 * reach;
    for (let channel = 0; channel < channels; channel++) {
      for (let i = 0, from = (whole - reach + 1) * channels + channel; i < needed; i++, from += channels) {
        stretch[i] = samples[from];
      }
      kernel.interpolate(stretch, fraction, step, kernel.weights, 2 * reach, filtered, count);
      for (let i = 0, to = start * channels + channel; i < count; i++, to += channels) out[to] = filtered[i];
    }
  }

  private makeRoom(count: number): void {
    const { channels } = this;
    if ((this.length + count) * channels <= this.samples.length) return;
    const spent = Math.floor(this.position) - this.reach;
    this.samples.copyWithin(0, spent * channels, this.length * channels);
    this.position -= spent;
    this.length -= spent;
    if ((this.length + count) * channels <= this.samples.length) return;
    const larger = new Float32Array(2 * (this.length + count) * channels);
    larger.set(this.samples);
    this.samples = larger;
  }
}
