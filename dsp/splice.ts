// Shortens audio where its waveform repeats, so that a held note keeps its phase and its level.
import type { Resampler } from './resampler.js';

/** The longest skip that is searched for: a common period of the notes in a low chord. */
export const MAX_SPLICE_LAG_MS = 64;
/** The length of the cross-fade, where there is audio enough. */
export const SPLICE_FADE_MS = 10;
const MIN_LAG_MS = 2.5;
/** The first search runs at this many samples a millisecond. */
const COARSE_RATE = 6;
const GOOD_MATCH = 0.93;
/** Audio that nowhere resembles itself or its inverse by this much is noise, which may be cut anywhere. */
const NOISE_MATCH = 0.5;
/** What the longest lag may lack in likeness, and still win over the shortest. */
const LONG_LAG_BONUS = 0.03;
const SILENT_ENERGY = 1e-7;

let fine = new Float32Array(0);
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

/** Fills `coarse` with the sums of each `stride` samples of `fine`. */
function decimate(count: number, channels: number, stride: number): void {
  coarse.fill(0, 0, Math.ceil(count / stride) * channels);
  for (let i = 0; i < count; i++) {
    const to = Math.floor(i / stride) * channels;
    for (let c = 0; c < channels; c++) coarse[to + c] += fine[i * channels + c];
  }
}

/** Fades the start of `fine` into what lies `lag` later, in that place. The gain makes up for what the two cancel. */
function crossFade(lag: number, length: number, channels: number, match: number): void {
  const correlation = Math.max(0, match);
  for (let i = length - 1; i >= 0; i--) {
    const late = i / length;
    const early = 1 - late;
    const gain = 1 / Math.sqrt(early * early + late * late + 2 * early * late * correlation);
    for (let from = i * channels, c = 0; c < channels; c++, from++) {
      const to = from + lag * channels;
      fine[to] = gain * (early * fine[from] + late * fine[to]);
    }
  }
}

/**
 * Removes up to `most` samples from the start of what a resampler holds, and returns how many. That is 0 if no cut
 * would go unheard, unless the caller insists on the best there is.
 */
export function splice(
  queue: Resampler,
  channels: number,
  samplesPerMs: number,
  most: number,
  insist: boolean,
): number {
  const count = Math.floor(queue.buffered);
  const length = Math.floor(Math.min(SPLICE_FADE_MS * samplesPerMs, count / 2));
  const stride = Math.ceil(samplesPerMs / COARSE_RATE);
  const longest = Math.floor(Math.min(most, count - length));
  const shortest = Math.ceil(Math.max(MIN_LAG_MS * samplesPerMs, longest - MAX_SPLICE_LAG_MS * samplesPerMs));
  if (longest < shortest + stride) return 0;
  const held = Math.ceil(queue.buffered);
  if (fine.length < (held + stride) * channels) {
    fine = new Float32Array(2 * (held + stride) * channels);
    coarse = new Float32Array(fine.length);
  }
  queue.peek(fine, held);
  decimate(longest + length, channels, stride);

  let around = longest;
  let bestScore = -Infinity;
  let strongest = 0;
  for (let step = Math.ceil(shortest / stride); step * stride <= longest; step++) {
    const match = likeness(coarse, step * channels, Math.floor(length / stride) * channels);
    const score = match + (LONG_LAG_BONUS * step * stride) / longest;
    strongest = Math.max(strongest, Math.abs(match));
    if (score <= bestScore) continue;
    bestScore = score;
    around = step * stride;
  }
  let lag = around;
  let best = -Infinity;
  for (let tried = Math.min(longest, around + stride); tried >= Math.max(shortest, around - stride); tried--) {
    const match = likeness(fine, tried * channels, length * channels);
    if (match <= best) continue;
    best = match;
    lag = tried;
  }
  const tonal = Math.max(strongest, best) >= NOISE_MATCH;
  if (tonal && best < GOOD_MATCH && !insist) return 0;
  if (!tonal) {
    lag = longest;
    best = likeness(fine, lag * channels, length * channels);
  }
  crossFade(lag, length, channels, best);
  queue.replace(fine.subarray(lag * channels), held - lag);
  return lag;
}
