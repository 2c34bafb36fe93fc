import { SPLICE_FADE_MS } from '../../dsp/splice.js';

/** Less excess than this is left to resampling. */
export const SKIP_ABOVE_MS = 10;
const RETRY_MS = 60;
/** More excess than this is skipped even without a good splice: at once, or after waiting for one so long. */
const INSIST_ABOVE_MS = 70;
const INSIST_LATER_ABOVE_MS = 15;
const PATIENCE_MS = 600;

/** Says when a buffer that holds too much looks for a splice, and when it takes a poor one. */
export class SkipTimer {
  private nextTry = -Infinity;
  private refusedSince = Infinity;

  isDue(now: number): boolean {
    return now >= this.nextTry;
  }

  insists(excessMs: number, now: number): boolean {
    if (now - this.nextTry > RETRY_MS) this.refusedSince = Infinity;
    return excessMs > (now - this.refusedSince > PATIENCE_MS ? INSIST_LATER_ABOVE_MS : INSIST_ABOVE_MS);
  }

  /** Short skips are spaced out, since a run of them is heard as a change of pitch. */
  noteTry(skippedMs: number, now: number): void {
    const long = skippedMs > SKIP_ABOVE_MS;
    this.nextTry = now + (long ? SPLICE_FADE_MS : RETRY_MS);
    this.refusedSince = Math.min(this.refusedSince, now);
  }
}
