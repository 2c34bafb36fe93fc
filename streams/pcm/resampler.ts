// Converts whole streams between two fixed rates. Positions are exact fractions, so nothing drifts however long the
// stream. Live audio, which needs a short filter and a speed that can vary, goes through dsp/resampler.ts.
import { filterMemory } from '../../dsp/kernels/filter-memory.js';
import { fileKernel, type SincKernel } from '../../dsp/sinc-kernel.js';
import { checkChannels, checkSampleRate } from './audio.js';

/** The most new input samples of a channel that are filtered at once. */
const PIECE_SAMPLES = 2048;

const greatestCommonDivisor = (a: number, b: number): number => (b === 0 ? a : greatestCommonDivisor(b, a % b));

export interface ResamplerOptions {
  readonly channels: number;
  /** Sample rates in Hz. */
  readonly from: number;
  readonly to: number;
}

/** The output is aligned with the input: the filter's delay shows as output that comes later, not as leading silence. */
export class Resampler {
  private readonly channels: number;
  /** Positions are counted in `phases` to an input sample, and output samples are `step` apart. */
  private readonly phases: number;
  private readonly step: number;
  private readonly kernel: SincKernel;
  /** For each channel, the input that is still needed: `queued` samples, from the next output's first tap on. */
  private readonly queues: Float32Array[];
  private queued: number;
  private phase = 0;
  private output = new Float32Array(0);
  private taken = 0;
  private given = 0;

  constructor({ channels, from, to }: ResamplerOptions) {
    this.channels = checkChannels('channels', channels);
    const divisor = greatestCommonDivisor(checkSampleRate('from', from), checkSampleRate('to', to));
    this.phases = to / divisor;
    this.step = from / divisor;
    this.kernel = fileKernel(this.step, this.phases);
    this.queues = Array.from({ length: channels }, () => new Float32Array(2 * this.kernel.reach + PIECE_SAMPLES));
    this.queued = this.kernel.reach - 1;
  }

  /** Resamples interleaved audio into a buffer that the next call reuses. */
  process(input: Float32Array): Float32Array {
    const { channels } = this;
    if (input.length % channels !== 0) throw new RangeError('the input ends between the channels of a sample');
    const count = input.length / channels;
    const total = this.outputsFrom(this.queued + count) * channels;
    if (this.output.length < total) this.output = new Float32Array(total + channels);
    for (let read = 0, written = 0; read < count; read += PIECE_SAMPLES) {
      this.enqueue(input, read, Math.min(PIECE_SAMPLES, count - read));
      while (this.outputsFrom(this.queued) > 0) written += this.filter(written);
    }
    this.taken += count;
    this.given += total / channels;
    return this.output.subarray(0, total);
  }

  /** The rest of the output, which makes it as long as the input to the nearest sample. Call it once, last. */
  flush(): Float32Array {
    const total = this.taken === 0 ? 0 : Math.max(1, Math.round((this.taken * this.phases) / this.step));
    const owed = total - this.given;
    return this.process(new Float32Array(this.kernel.reach * this.channels)).subarray(0, owed * this.channels);
  }

  /** How many output samples have all of their taps within that many queued samples. */
  private outputsFrom(queued: number): number {
    return Math.max(0, Math.ceil(((queued - 2 * this.kernel.reach + 1) * this.phases - this.phase) / this.step));
  }

  private enqueue(input: Float32Array, start: number, count: number): void {
    const { channels, queued } = this;
    for (let channel = 0; channel < channels; channel++) {
      const queue = this.queues[channel];
      for (let i = 0, from = start * channels + channel; i < count; i++, from += channels)
        queue[queued + i] = input[from];
    }
    this.queued += count;
  }

  /** Writes output from sample `start` on, as much as the queues allow and the memory holds. Returns how much. */
  private filter(start: number): number {
    const { channels, phases, phase, step, queued, output } = this;
    const { reach, rows, weights } = this.kernel;
    const memory = filterMemory();
    const table = memory.place(weights);
    const filtered = memory.output;
    const count = Math.min(this.outputsFrom(queued), filtered.length);
    const end = phase + count * step;
    const spent = Math.floor(end / phases);
    for (let channel = 0; channel < channels; channel++) {
      const queue = this.queues[channel];
      memory.input.set(queue.subarray(0, queued));
      memory.kernels.polyphase(memory.input, phases, phase, step, table, rows, 2 * reach, filtered, count);
      for (let i = 0, to = start * channels + channel; i < count; i++, to += channels) output[to] = filtered[i];
      queue.copyWithin(0, spent, queued);
    }
    this.phase = end - spent * phases;
    this.queued -= spent;
    return count;
  }
}
