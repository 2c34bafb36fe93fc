import type { Warn } from '../errors.js';

/** Recorders stamp packets by the wall clock, so a smaller difference is jitter. It is less than one usual packet. */
const MIN_GAP_SECONDS = 0.015;
/** Timestamps this far behind the audio have started anew. */
const RESTART_SECONDS = 0.5;
/** A timestamp further ahead is taken for false, even with `keepTiming`. */
const MAX_GAP_SECONDS = 6 * 3600;

/** The options of the Ogg and WebM readers. */
export interface ReaderOptions {
  readonly warn: Warn;
  /** Keeps pauses in the timestamps as silence. Without it they are closed up, with a warning. */
  readonly keepTiming?: boolean | undefined;
}

/** Compares a track's timestamps with the audio that it holds, to find where its recorder paused. */
export class Timeline {
  private readonly sampleRate: number;
  private readonly options: ReaderOptions;
  /** The timestamp, in samples, at which the audio so far ends. */
  private expected: number | undefined;
  private elapsed = 0;

  constructor(sampleRate: number, options: ReaderOptions) {
    this.sampleRate = sampleRate;
    this.options = options;
  }

  /** Makes the next timestamp the reference, as after damage. */
  restart(): void {
    this.expected = undefined;
  }

  /** Takes `samples` of audio that are stamped `start`, if at all. Returns the samples of silence to put before them. */
  advance(start: number | undefined, samples: number): number {
    const ahead = start === undefined ? 0 : start - (this.expected ??= start);
    const seconds = ahead / this.sampleRate;
    const isGap = seconds >= MIN_GAP_SECONDS;
    const isKept = isGap && this.options.keepTiming && seconds <= MAX_GAP_SECONDS;
    if (isGap && !isKept) {
      const at = (this.elapsed / this.sampleRate).toFixed(2);
      const advice = seconds <= MAX_GAP_SECONDS ? 'keepTiming keeps it as silence' : 'it is too long to be true';
      this.options.warn('GAP', `a pause of ${seconds.toFixed(2)} s at ${at} s was closed up; ${advice}`);
    }
    if (isGap || seconds < -RESTART_SECONDS) this.expected = start;
    if (this.expected !== undefined) this.expected += samples;
    const silence = isKept ? Math.round(ahead) : 0;
    this.elapsed += silence + samples;
    return silence;
  }
}
