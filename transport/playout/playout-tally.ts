import { CONCEAL_MS } from './frame-player.js';
import type { QueuedFrame } from './frame-queue.js';

const LOSS_MEMORY_MS = 3000;

/** Running totals, in frames. A sender's pause is in none of them. */
export interface PlayoutCounts {
  played: number;
  /** Made up, or silent, because audio was lost or late. */
  concealed: number;
  /** Played from a redundant copy. */
  recovered: number;
  /** Received and not played: duplicated, late, or skipped. */
  discarded: number;
  /** Sent and not played, for whatever reason. */
  missed: number;
  /** Splices, not frames. */
  skips: number;
}

/** Counts what became of a stream's audio. */
export class PlayoutTally {
  readonly counts: PlayoutCounts = { played: 0, concealed: 0, recovered: 0, discarded: 0, missed: 0, skips: 0 };
  loss = 0;
  private readonly samplesPerMs: number;
  /** Samples of pauses that playing has not yet passed. */
  private pauses = 0;
  /** Skipped samples that do not yet add up to a frame. */
  private skipped = 0;
  private frameSamples = 1;

  constructor(samplesPerMs: number) {
    this.samplesPerMs = samplesPerMs;
  }

  notePause(samples: number): void {
    this.pauses += samples;
  }

  /** A frame plays. It starts `hole` samples after the last one in the stream, and `gap` samples after it in the output. */
  notePlayed({ samples, recovered }: QueuedFrame, hole: number, gap: number): void {
    const { counts } = this;
    const missed = hole > 0 || gap > 0 ? this.noteGap(Math.max(0, hole), gap, samples) : 0;
    counts.played++;
    if (recovered) counts.recovered++;
    this.frameSamples = samples;
    this.addLoss(missed + (recovered ? samples : 0), missed + samples);
  }

  /** Audio that had counted as played was cut out. */
  noteSkip(samples: number): void {
    const { counts } = this;
    const frames = Math.round((this.skipped += samples) / this.frameSamples);
    this.skipped -= frames * this.frameSamples;
    counts.skips++;
    counts.played -= frames;
    counts.discarded += frames;
    counts.missed += frames;
    this.addLoss(samples, 0);
  }

  /** Returns the samples that were sent and not played. */
  private noteGap(hole: number, gap: number, frameSamples: number): number {
    const paused = Math.min(hole, this.pauses);
    const missed = hole - paused;
    this.pauses -= paused;
    const long = gap > CONCEAL_MS * this.samplesPerMs;
    const concealed = paused > 0 ? missed : long ? Math.max(missed, CONCEAL_MS * this.samplesPerMs) : gap;
    this.counts.concealed += Math.ceil(concealed / frameSamples);
    this.counts.missed += Math.round(missed / frameSamples);
    return missed;
  }

  private addLoss(missing: number, samples: number): void {
    const memory = LOSS_MEMORY_MS * this.samplesPerMs;
    this.loss = Math.min(1, this.loss * Math.max(0, 1 - samples / memory) + missing / memory);
  }
}
