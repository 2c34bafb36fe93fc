import { type AudioBlock, type AudioFormat, BLOCK_SAMPLES, type SourceFormat } from './audio.js';
import { badOption } from '../errors.js';
import { remixer } from './remix.js';
import { Resampler } from './resampler.js';
import type { Stage } from '../chain/stage.js';

export function checkRemix(from: number, to: number): void {
  if (to !== from && to > 2) throw badOption('channels', to, from > 2 ? `1, 2 or the input's ${from}` : '1 or 2');
}

/** Brings audio to one rate and channel count. Its input's format may change, as in a chained file. */
export class Conformer implements Stage<AudioBlock, AudioBlock> {
  private readonly target: AudioFormat;
  private source: SourceFormat | undefined;
  private remix: ReturnType<typeof remixer> | undefined;
  private remixed = new Float32Array(0);
  private resampler: Resampler | undefined;
  /** The input samples that make at most one block. */
  private step = 0;

  constructor(target: AudioFormat) {
    this.target = target;
  }

  *write({ format, samples }: AudioBlock): Iterable<AudioBlock> {
    if (format.sampleRate !== this.source?.sampleRate || format.channels !== this.source.channels) {
      yield* this.end();
      this.adapt(format);
    }
    for (let at = 0; at < samples.length; at += this.step) {
      let piece = samples.subarray(at, at + this.step);
      if (this.remix) piece = this.remix(piece, this.remixed);
      if (this.resampler) piece = this.resampler.process(piece);
      yield { format: this.target, samples: piece };
    }
  }

  *end(): Iterable<AudioBlock> {
    if (this.resampler) yield { format: this.target, samples: this.resampler.flush() };
    this.resampler = undefined;
  }

  private adapt(source: SourceFormat): void {
    const { sampleRate: to, channels } = this.target;
    const from = source.sampleRate;
    checkRemix(source.channels, channels);
    const frames = Math.max(1, Math.floor((BLOCK_SAMPLES / channels) * Math.min(1, from / to)));
    this.source = source;
    this.step = frames * source.channels;
    this.remix = source.channels === channels ? undefined : remixer(source, channels);
    if (this.remix && this.remixed.length === 0) this.remixed = new Float32Array(BLOCK_SAMPLES);
    if (from !== to) this.resampler = new Resampler({ channels, from, to });
  }
}
