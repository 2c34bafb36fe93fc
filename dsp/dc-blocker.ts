const WINDOW_MS = 100;
const WINDOWS = 4;
const LEAST_OFFSET = 0.005;
/** The windows' means may differ from their average by this share of it. */
const STEADY_SHARE = 0.15;
const CUTOFF_HZ = 4;
/** Audio that has shown no offset is left unwatched for this many windows. */
const RESTING_WINDOWS = 16;

/**
 * Removes a DC offset, which a faulty microphone adds and which would use up a mix's headroom. Audio passes bit for bit
 * until it has shown a steady offset for 0.4 s, which is noticed within 2.4 s; from then on it goes through a high-pass filter.
 */
export class DcBlocker {
  private readonly channels: number;
  private readonly windowSamples: number;
  private readonly pull: number;
  /** By channel: the sum of the current window and, once filtering, the offset. */
  private readonly sums: Float64Array;
  private readonly means: Float64Array;
  private summed = 0;
  private window = 0;
  private restingSamples = 0;
  private filtering = false;

  constructor(sampleRate: number, channels: number) {
    this.channels = channels;
    this.windowSamples = (WINDOW_MS * sampleRate) / 1000;
    this.pull = (2 * Math.PI * CUTOFF_HZ) / sampleRate;
    this.sums = new Float64Array(channels);
    this.means = new Float64Array(WINDOWS * channels);
  }

  /** Takes `count` interleaved samples, in place. */
  process(samples: Float32Array, count: number): void {
    if (this.filtering) this.filter(samples, count);
    else if (this.restingSamples > 0) this.restingSamples -= count;
    else this.watch(samples, count);
  }

  private watch(samples: Float32Array, count: number): void {
    const { channels, sums, means } = this;
    for (let channel = 0; channel < channels; channel++) {
      let sum = 0;
      for (let i = channel; i < count * channels; i += channels) sum += samples[i];
      sums[channel] += sum;
    }
    if ((this.summed += count) < this.windowSamples) return;
    for (let channel = 0; channel < channels; channel++) {
      means[channel * WINDOWS + this.window] = sums[channel] / this.summed;
      this.filtering ||= this.isSteady(channel * WINDOWS);
    }
    sums.fill(0);
    this.summed = 0;
    this.window = (this.window + 1) % WINDOWS;
    const isClear = this.window === 0 && means.every((mean) => Math.abs(mean) <= LEAST_OFFSET);
    if (isClear) this.restingSamples = RESTING_WINDOWS * this.windowSamples;
  }

  private isSteady(first: number): boolean {
    let average = 0;
    for (let i = first; i < first + WINDOWS; i++) average += this.means[i] / WINDOWS;
    for (let i = first; i < first + WINDOWS; i++) {
      if (Math.abs(this.means[i] - average) > STEADY_SHARE * Math.abs(average)) return false;
    }
    return Math.abs(average) > LEAST_OFFSET;
  }

  private filter(samples: Float32Array, count: number): void {
    const { channels, sums: offsets, pull } = this;
    for (let channel = 0; channel < channels; channel++) {
      let offset = offsets[channel];
      for (let i = channel; i < count * channels; i += channels) {
        offset += pull * (samples[i] - offset);
        samples[i] -= offset;
      }
      // Denormal numbers are slow.
      offsets[channel] = Math.abs(offset) < 1e-20 ? 0 : offset;
    }
  }
}
