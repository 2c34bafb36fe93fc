import { PHASES, sincKernel } from './sinc-kernel.js';

/** Length of the cross-fade that hides a skip. */
export const SPLICE_SAMPLES = 128;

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
  private readonly weights: Float32Array;
  private samples: Float32Array;
  private length = 0;
  private position = 0;

  constructor(channels: number, inputRate: number, outputRate: number) {
    this.channels = channels;
    this.step = inputRate / outputRate;
    ({ reach: this.reach, weights: this.weights } = sincKernel(this.step));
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
      for (let channel = 0; channel < channels; channel++) this.filter(out, count, this.step + slide / count, channel);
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

  private filter(out: Float32Array, count: number, step: number, channel: number): void {
    const { samples, weights, channels, reach, position } = this;
    const taps = 2 * reach;
    for (let i = 0; i < count; i++) {
      const exact = position + i * step;
      const whole = exact | 0;
      let tap = (((exact - whole) * PHASES + 0.5) | 0) * taps;
      let at = (whole - reach + 1) * channels + channel;
      let even = 0;
      let odd = 0;
      for (const end = tap + taps; tap < end; tap += 2, at += 2 * channels) {
        even += weights[tap] * samples[at];
        odd += weights[tap + 1] * samples[at + channels];
      }
      out[i * channels + channel] = even + odd;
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
