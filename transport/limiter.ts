const CEILING = 0.98;
const HOLD_MS = 60;
const RELEASE_MS = 250;

/**
 * Keeps a mix under full scale without delaying it. The block in hand is its look-ahead: the gain falls along the
 * gentlest straight line that clears every peak in it, holds, and then recovers slowly.
 */
export class Limiter {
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

  /** Limits `count` samples in place. `peak` is the largest magnitude among them. */
  process(samples: Float32Array, count: number, peak: number): void {
    const { channels, gain } = this;
    if (gain === 1 && peak <= CEILING) return;
    const blockMs = count / this.samplesPerMs;
    const highest = Math.min(1, CEILING / peak);
    this.holdMs = peak * gain > 0.95 * CEILING ? HOLD_MS : this.holdMs - blockMs;
    const goal = Math.min(highest, this.holdMs > 0 ? gain : gain * (1 + blockMs / RELEASE_MS));
    let slope = (goal - gain) / count;
    if (goal < gain) {
      for (let i = 0; i < count * channels; i++) {
        const magnitude = Math.abs(samples[i]);
        if (magnitude * gain <= CEILING) continue;
        slope = Math.min(slope, (CEILING / magnitude - gain) / (Math.floor(i / channels) + 1));
      }
    }
    const lowest = Math.min(gain, goal);
    for (let channel = 0; channel < channels; channel++) {
      let current = gain;
      for (let i = channel, end = count * channels; i < end; i += channels) {
        current += slope;
        samples[i] *= current > lowest ? current : lowest;
      }
    }
    this.gain = goal;
  }
}
