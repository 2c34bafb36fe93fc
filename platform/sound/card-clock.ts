/** How much slower than the system's clock a card's may run. */
const MAX_DRIFT = 0.002;
/** Cycles are taken to be lost when so many in a row are late by most of a period, and by a millisecond at least. */
const LATE_CYCLES = 3;
const LATE_PERIODS = 0.9;
const LEAST_LOSS_MS = 1;

/**
 * A sound card's time, which is the count of its samples, and how the system's time maps onto it. A callback may come
 * late but never early, so the map follows the earliest ones. All times are milliseconds.
 */
export class CardClock {
  /** When the current cycle began, on the card's clock. */
  time = 0;
  /** The time that the card was found to have lost before the current cycle. It is included in `time`. */
  lostMs = 0;
  private next = 0;
  /** The system's time less the card's. */
  private offset = 0;
  private lateCycles = 0;
  private leastLateMs = Infinity;
  private running = false;

  /** The card's time at this time of the system. */
  at(systemTime: number): number {
    return systemTime - this.offset;
  }

  /** The card has stopped. The system's clock stands in until the next cycle. */
  interrupt(): void {
    this.running = false;
  }

  /** A cycle begins. Late ones are given `catchUpMs` to catch up, before the time counts as lost. */
  beginCycle(systemTime: number, periodMs: number, catchUpMs: number): void {
    const lateMs = systemTime - this.offset - this.next;
    this.lostMs = 0;
    if (!this.running) {
      this.lostMs = Math.max(0, lateMs);
    } else if (lateMs < Math.max(LEAST_LOSS_MS, LATE_PERIODS * periodMs)) {
      this.offset += Math.min(lateMs, MAX_DRIFT * periodMs);
      this.lateCycles = 0;
    } else {
      this.leastLateMs = this.lateCycles++ === 0 ? lateMs : Math.min(this.leastLateMs, lateMs);
      if (this.lateCycles >= LATE_CYCLES + catchUpMs / periodMs) this.lostMs = this.leastLateMs;
    }
    if (this.lostMs > 0) this.lateCycles = 0;
    this.running = true;
    this.time = this.next + this.lostMs;
    this.next = this.time + periodMs;
  }
}
