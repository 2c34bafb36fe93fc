// Shortens audio where its waveform repeats, so that a held note keeps its phase and its level.
import type { Resampler } from './resampler.js';

/** The longest skip that is searched for: a common period of the notes in a low chord. */
export const MAX_SPLICE_LAG_MS = 64;
/** The length of the cross-fade, where there is audio enough. */
export const SPLICE_FADE_MS = 5;
/** So much of what has played is compared too. Less would not tell the notes of a chord apart. */
const HISTORY_MS = 30;
/** Audio is kept for so long after the last attempt. */
const WATCH_MS = 250;
const MIN_LAG_MS = 2.5;
/** The first search runs at this many samples a millisecond. */
const COARSE_RATE = 6;
const GOOD_MATCH = 0.96;
/** Audio that nowhere resembles itself, or its inverse, by this much is noise, which may be cut anywhere. */
const TONAL_MATCH = 0.7;
const TONAL_INVERSE_MATCH = -0.5;
/** What the longest lag may lack in likeness, and still win over the shortest. */
const LONG_LAG_BONUS = 0.01;
const SILENT_ENERGY = 1e-7;

let coarse = new Float32Array(0);

/** How alike the first `length` values are to those from `offset` on: 1 if equal, 0 if unrelated, -1 if opposite. */
function likeness(values: Float32Array, offset: number, length: number): number {
  let product = SILENT_ENERGY;
  let energy = 2 * SILENT_ENERGY;
  for (let i = 0; i < length; i++) {
    const early = values[i];
    const late = values[offset + i];
    product += early * late;
    energy += early * early + late * late;
  }
  return (2 * product) / energy;
}

/** Fills `coarse` with the sums of each `stride` samples. */
function decimate(samples: Float32Array, count: number, channels: number, stride: number): void {
  const length = Math.ceil(count / stride) * channels;
  if (coarse.length < length) coarse = new Float32Array(2 * length);
  coarse.fill(0, 0, length);
  for (let i = 0; i < count; i++) {
    const to = Math.floor(i / stride) * channels;
    for (let c = 0; c < channels; c++) coarse[to + c] += samples[i * channels + c];
  }
}

/** Fades the first samples into those `lag` later, in that place. The gain makes up for what the two cancel. */
function crossFade(samples: Float32Array, lag: number, length: number, channels: number): void {
  const correlation = Math.max(0, likeness(samples, lag * channels, length * channels));
  for (let i = length - 1; i >= 0; i--) {
    const late = i / length;
    const early = 1 - late;
    const gain = 1 / Math.sqrt(early * early + late * late + 2 * early * late * correlation);
    for (let from = i * channels, c = 0; c < channels; c++, from++) {
      const to = from + lag * channels;
      samples[to] = gain * (early * samples[from] + late * samples[to]);
    }
  }
}

/** Cuts audio out of a resampler's queue. It keeps a copy of the audio only while cuts are being asked for. */
export class Splicer {
  private readonly queue: Resampler;
  private readonly channels: number;
  private readonly samplesPerMs: number;
  /** What was appended to the queue lately, and how many samples that is. */
  private tape: Float32Array | undefined = undefined;
  private taped = 0;
  /** The best lag of the last search, and how well it matched. */
  private lag = 0;
  private match = 0;

  constructor(queue: Resampler, channels: number, sampleRate: number) {
    this.queue = queue;
    this.channels = channels;
    this.samplesPerMs = sampleRate / 1000;
  }

  /** Appends to the queue. */
  append(samples: Float32Array, count: number): void {
    const { tape, channels } = this;
    this.queue.append(samples, count);
    if (!tape) return;
    if ((this.taped + count) * channels > tape.length) return this.forget();
    tape.set(samples.subarray(0, count * channels), this.taped * channels);
    this.taped += count;
  }

  /** The queue was reset. */
  forget(): void {
    this.tape = undefined;
  }

  /**
   * Removes up to `most` samples from the start of the queue, and returns how many. That is 0 if the cut would be heard,
   * unless the caller insists on the best there is, and until enough has played to judge by.
   */
  cut(most: number, insist: boolean): number {
    const { queue, channels, samplesPerMs } = this;
    const held = Math.ceil(queue.buffered);
    const fade = Math.floor(Math.min(SPLICE_FADE_MS * samplesPerMs, held / 3));
    const history = Math.min(Math.floor(HISTORY_MS * samplesPerMs), this.tape ? Math.max(0, this.taped - held) : 0);
    const tape = this.rewind(history, held);
    const longest = Math.floor(Math.min(most, held - fade, MAX_SPLICE_LAG_MS * samplesPerMs));
    const shortest = Math.ceil(MIN_LAG_MS * samplesPerMs);
    if (longest <= shortest || history < Math.floor(HISTORY_MS * samplesPerMs)) return 0;
    this.search(tape, history + fade, shortest, longest);
    const { lag } = this;
    if (this.match < GOOD_MATCH && !insist) return 0;
    const unread = tape.subarray(history * channels);
    crossFade(unread, lag, fade, channels);
    queue.replace(unread.subarray(lag * channels), held - lag);
    return lag;
  }

  /** Makes the tape start with `history` samples that have played, followed by the `held` ones in the queue. */
  private rewind(history: number, held: number): Float32Array {
    const { channels, tape: old, taped } = this;
    const length = (history + held + Math.ceil(WATCH_MS * this.samplesPerMs)) * channels;
    const tape = old && old.length >= length ? old : new Float32Array(Math.ceil(1.25 * length));
    if (old && history > 0) tape.set(old.subarray((taped - held - history) * channels, (taped - held) * channels));
    this.queue.peek(tape.subarray(history * channels), held);
    this.taped = history + held;
    return (this.tape = tape);
  }

  /** Finds the lag at which the first `length` samples recur best: roughly at a low rate, then exactly. */
  private search(tape: Float32Array, length: number, shortest: number, longest: number): void {
    const { channels } = this;
    const stride = Math.ceil(this.samplesPerMs / COARSE_RATE);
    decimate(tape, longest + length, channels, stride);
    let around = longest;
    let bestScore = -Infinity;
    let tonal = false;
    for (let step = 1; step * stride <= longest; step++) {
      const match = likeness(coarse, step * channels, Math.floor(length / stride) * channels);
      const score = match + (LONG_LAG_BONUS * step * stride) / longest;
      tonal ||= match < TONAL_INVERSE_MATCH;
      if (step * stride < shortest || score <= bestScore) continue;
      bestScore = score;
      around = step * stride;
    }
    this.match = -Infinity;
    for (let lag = Math.min(longest, around + stride); lag >= Math.max(shortest, around - stride); lag--) {
      const match = likeness(tape, lag * channels, length * channels);
      if (match <= this.match) continue;
      this.match = match;
      this.lag = lag;
    }
    if (tonal || this.match >= TONAL_MATCH) return;
    this.lag = longest;
    this.match = 1;
  }
}
