import type { SampleCoding } from '../../dsp/samples.js';
import type { Warn } from '../errors.js';

const WINDOW_STEPS = 2048;
const FEWEST_STEPS = 128;
/** The check ends after so many windows, to cost nothing on long input. */
const MAX_WINDOWS = 64;
/** A mean step below this, of 65536, is not loud noise in either order. */
const NOISY_STEP = 3000;
const SMOOTHER_BY = 3;
/** Full-scale square waves and 8-bit audio also shrink when swapped, but have few values in their low byte. */
const FEWEST_LOW_BYTES = 2;
const FEWEST_HIGH_BYTES = 8;

const swapped = (sample: number): number => ((sample << 24) >> 16) | ((sample >> 8) & 255);

/**
 * Warns of 16-bit PCM that is read in the wrong byte order. Audio moves in small steps from sample to sample. With its
 * bytes swapped, it leaps about like noise.
 */
export class ByteOrderCheck {
  private readonly coding: SampleCoding;
  private readonly channels: number;
  private readonly warn: Warn;
  private readonly lowBytes = new Set<number>();
  private readonly highBytes = new Set<number>();
  private windowsLeft: number;
  private previous = 0;
  private steps = 0;
  private distance = 0;
  private swappedDistance = 0;

  constructor(coding: SampleCoding, channels: number, warn: Warn) {
    this.coding = coding;
    this.channels = channels;
    this.warn = warn;
    this.windowsLeft = coding === 's16le' || coding === 's16be' ? MAX_WINDOWS : 0;
  }

  /** Looks at the first channel. Silence does not count. */
  add(samples: Float32Array): void {
    for (let i = 0; i < samples.length && this.windowsLeft > 0; i += this.channels) {
      const sample = (samples[i] * 32768) | 0;
      if (sample === this.previous) continue;
      this.distance += Math.abs(sample - this.previous);
      this.swappedDistance += Math.abs(swapped(sample) - swapped(this.previous));
      if (this.lowBytes.size < FEWEST_LOW_BYTES) this.lowBytes.add(sample & 255);
      if (this.highBytes.size < FEWEST_HIGH_BYTES) this.highBytes.add(sample >> 8);
      this.previous = sample;
      if (++this.steps === WINDOW_STEPS) this.judge();
    }
  }

  end(): void {
    if (this.steps >= FEWEST_STEPS) this.judge();
  }

  private judge(): void {
    const isVaried = this.lowBytes.size === FEWEST_LOW_BYTES && this.highBytes.size === FEWEST_HIGH_BYTES;
    const isWrong = isVaried && this.distance > Math.max(NOISY_STEP * this.steps, SMOOTHER_BY * this.swappedDistance);
    this.windowsLeft = isWrong ? 0 : this.windowsLeft - 1;
    this.steps = this.distance = this.swappedDistance = 0;
    this.lowBytes.clear();
    this.highBytes.clear();
    if (!isWrong) return;
    const other = this.coding === 's16le' ? 's16be' : 's16le';
    this.warn('BYTE_ORDER', `the PCM is loud noise as ${this.coding}; its byte order looks like that of ${other}`);
  }
}
