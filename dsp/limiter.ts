import { type HeapFloats, heapFloats, kernels } from './kernels/index.js';

const CEILING = 0.98;
const HOLD_MS = 60;
const RELEASE_MS = 250;

const peaks = heapFloats(1);
const gains = heapFloats(3).fill(CEILING);

/**
 * Keeps a mix under full scale without delaying it. The block in hand is its look-ahead: the gain falls along the
 * gentlest straight line that clears every peak in it, holds, and then recovers slowly.
 */
export class Limiter {
  /** The highest magnitude in the last block, as it came. */
  peak = 0;
  private readonly channels: number;
  private readonly samplesPerMs: number;
  private gain = 1;
  private holdMs = 0;

  constructor(sampleRate: number, channels: number) {
    this.channels = channels;
    this.samplesPerMs = sampleRate / 1000;
  }

  copyStateFrom(other: Limiter): void {
    this.gain = other.gain;
    this.holdMs = other.holdMs;
  }

  /** Limits `count` samples in place. */
  process(samples: HeapFloats, count: number): void {
    const { channels, gain } = this;
    peaks[0] = 0;
    kernels.raisePeak(samples, count * channels, peaks);
    const peak = (this.peak = peaks[0]);
    if (gain === 1 && peak <= CEILING) return;
    const blockMs = count / this.samplesPerMs;
    const highest = Math.min(1, CEILING / peak);
    this.holdMs = peak * gain > 0.95 * CEILING ? HOLD_MS : this.holdMs - blockMs;
    const goal = Math.min(highest, this.holdMs > 0 ? gain : gain * (1 + blockMs / RELEASE_MS));
    gains[0] = gain;
    gains[1] = this.gain = goal;
    kernels.rampGain(samples, count * channels, channels, gains);
  }
}
