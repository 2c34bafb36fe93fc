const WINDOW_MS = 1000;
/** A backlog that changes by less than this from one window to the next comes from a source that keeps real time. */
const STEADY_MS = 8;

/**
 * Tells a live source from a file, for audio without timestamps. A file fills any queue until it is held back. A live
 * source that once fell behind leaves a backlog that stands still, and that is nothing but delay.
 */
export class BacklogWatch {
  private windowEnd = -Infinity;
  private lowest = NaN;
  private lowestBefore = NaN;
  private received = false;

  /** Audio came in. */
  noteInput(): void {
    this.received = true;
  }

  /** The source was held back, or the backlog was changed on purpose: what was seen so far does not count. */
  forget(): void {
    this.lowest = this.lowestBefore = NaN;
  }

  /** Takes the backlog just after a read. Once a window, returns what stood unused if the source is live; else NaN. */
  observe(backlogMs: number, now: number): number {
    this.lowest = Math.min(this.lowest, backlogMs);
    if (now < this.windowEnd) return NaN;
    const { lowest, lowestBefore, received } = this;
    this.windowEnd = now + WINDOW_MS;
    this.lowestBefore = lowest;
    this.lowest = Infinity;
    this.received = false;
    return received && Math.abs(lowest - lowestBefore) < STEADY_MS ? Math.min(lowest, lowestBefore) : NaN;
  }
}
