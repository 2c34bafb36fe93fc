// Learns the background noise of a stream, and imitates it while the sender is silent.

/** Of the all-pole filter that gives the noise its colour. */
const ORDER = 6;
/** One short stretch is examined so often, which keeps the cost for each frame small. */
const LOOK_EVERY_MS = 30;
const LOOK_SAMPLES = 96;
/** Nothing above -30 dBFS is background. */
const LOUDEST_POWER = 1e-3;
const SILENT_POWER = 1e-10;
/** A stretch within this factor of the background's power is more of it. */
const TOLERANCE = 6;
const LOOKS_TO_TRUST = 3;
const AVERAGED_LOOKS = 16;
/** After so many quiet stretches in a row that are above the background, the background has risen. */
const LOOKS_TO_RISE = 50;
/** What two coefficients predict this well is a held note, and no noise. */
const TONAL_ERROR = 3e-4;
const MAX_REFLECTION = 0.9995;

const correlations = new Float64Array(ORDER + 1);
const previous = new Float64Array(ORDER);

export class ComfortNoise {
  /** The audio that was examined last was background alone. */
  atBackground = false;
  private readonly channels: number;
  private readonly interval: number;
  private untilLook = 0;
  private channel = 0;
  private looks = 0;
  private looksAbove = 0;
  private mean = 0;
  private power = 0;
  /** The mean squared difference of samples 1, 2, ... apart. Unlike a correlation, it needs no long window. */
  private readonly differences = new Float64Array(ORDER);
  private readonly predictor = new Float64Array(ORDER);
  private readonly memory = new Float64Array(ORDER);
  private excitation = 0;
  private seed = (Math.random() * 2 ** 31) | 1;

  constructor(channels: number, sampleRate: number) {
    this.channels = channels;
    this.interval = (LOOK_EVERY_MS * sampleRate) / 1000;
  }

  /** Takes every decoded frame. */
  learn(samples: Float32Array, count: number): void {
    this.untilLook -= count;
    if (this.untilLook > 0 || count <= 2 * ORDER) return;
    this.untilLook = this.interval;
    this.channel = (this.channel + 1) % this.channels;
    const length = Math.min(count, LOOK_SAMPLES);
    this.look(samples, (count - length) * this.channels + this.channel, length);
  }

  /** Fits the filter to what was learnt (Levinson-Durbin). False if there is no background to imitate. */
  prepare(): boolean {
    const { predictor } = this;
    const variance = this.power - this.mean * this.mean;
    if (this.looks === 0 || variance < SILENT_POWER) return false;
    for (let lag = 1; lag <= ORDER; lag++) correlations[lag] = variance - this.differences[lag - 1] / 2;
    predictor.fill(0);
    let error = variance;
    for (let order = 0; order < ORDER; order++) {
      let rest = correlations[order + 1];
      for (let i = 0; i < order; i++) rest -= predictor[i] * correlations[order - i];
      const reflection = rest / error;
      if (order < 2 && error * (1 - reflection * reflection) < TONAL_ERROR * variance) return false;
      if (Math.abs(reflection) > MAX_REFLECTION) break;
      previous.set(predictor);
      for (let i = 0; i < order; i++) predictor[i] -= reflection * previous[order - 1 - i];
      predictor[order] = reflection;
      error *= 1 - reflection * reflection;
    }
    this.memory.fill(0);
    // Uniform numbers of 32 bits have a power of a third of their range's square.
    this.excitation = Math.sqrt(3 * error) / 2 ** 31;
    return true;
  }

  /**
   * As `fade`, but noise takes the place of what is faded out, so that the power of a background stays the same.
   * `level` scales the noise.
   */
  blend(
    samples: Float32Array,
    count: number,
    gain: number,
    goal: number,
    stepPerSample: number,
    level: number,
  ): number {
    const { channels, predictor, memory, excitation } = this;
    let { seed } = this;
    let current = gain;
    for (let i = 0; i < count; i++) {
      seed ^= seed << 13;
      seed ^= seed >>> 17;
      seed ^= seed << 5;
      let noise = seed * excitation + predictor[0] * memory[0];
      for (let k = ORDER - 1; k > 0; k--) {
        noise += predictor[k] * memory[k];
        memory[k] = memory[k - 1];
      }
      memory[0] = noise;
      current += Math.max(-stepPerSample, Math.min(stepPerSample, goal - current));
      noise *= current === 0 ? level : level * Math.sqrt(Math.max(0, 1 - current * current));
      for (let at = i * channels, c = 0; c < channels; c++, at++) samples[at] = current * samples[at] + noise;
    }
    this.seed = seed;
    return Math.abs(goal - current) < 1e-9 ? goal : current;
  }

  private look(samples: Float32Array, start: number, length: number): void {
    const { channels, differences } = this;
    const end = start + length * channels;
    let sum = 0;
    let power = 0;
    for (let at = start; at < end; at += channels) {
      sum += samples[at];
      power += samples[at] * samples[at];
    }
    power /= length;
    this.atBackground = this.admits(power);
    if (!this.atBackground) return;
    const weight = 1 / (this.looks = Math.min(AVERAGED_LOOKS, this.looks + 1));
    this.mean += weight * (sum / length - this.mean);
    this.power += weight * (power - this.power);
    for (let lag = 1; lag <= ORDER; lag++) {
      let squares = 0;
      for (let at = start + ORDER * channels; at < end; at += channels) {
        const difference = samples[at] - samples[at - lag * channels];
        squares += difference * difference;
      }
      differences[lag - 1] += weight * (squares / (length - ORDER) - differences[lag - 1]);
    }
  }

  /** Whether a stretch of this power is background. If it shows that the background has changed, the average restarts. */
  private admits(power: number): boolean {
    if (!(power <= LOUDEST_POWER)) {
      this.looksAbove = 0;
      return false;
    }
    if (power < SILENT_POWER) {
      this.looks = 0;
      return false;
    }
    if (this.looks >= LOOKS_TO_TRUST && power > TOLERANCE * this.power) {
      if (++this.looksAbove < LOOKS_TO_RISE) return false;
      this.looks = 0;
    }
    if (power * TOLERANCE < this.power) this.looks >>= 1;
    this.looksAbove = 0;
    return true;
  }
}
