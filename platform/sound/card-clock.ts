/** How much slower than the system's clock a card's may run. */
const MAX_DRIFT = 0.002;
/** A cycle is overdue if it is late by most of a period, and by a millisecond at least. */
const OVERDUE_PERIODS = 0.9;
const LEAST_OVERDUE_MS = 1;
/** Less than this is left to the drift. */
const LEAST_LOSS_MS = 0.2;

/**
 * A sound card's time, which is the count of its samples, and how the system's time maps onto it. A callback may come
 * late but never early, so the map follows the earliest ones. All times are milliseconds.
 *
 * In an overrun the card loses time. That is found at once and left out of the stream, since the packets after it
 * would otherwise look late, and every jitter buffer on their way would grow.
 */
export class CardClock {
  /** When the current cycle began, on the card's clock. */
  time = 0;
  /** The time that the card was found to have lost before the current cycle. It is included in `time`. */
  lostMs = 0;
  private next = 0;
  /** The system's time less the card's. */
  private offset = 0;
  /** Overdue cycles in a row, and the least that one of them was late. */
  private overdueCycles = 0;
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

  /** A cycle begins. Overdue ones are given `catchUpMs` to catch up, before the time counts as lost. */
  beginCycle(systemTime: number, periodMs: number, catchUpMs: number): void {
    const lateMs = systemTime - this.offset - this.next;
    const wasOverdue = this.overdueCycles > 0;
    const isOverdue = lateMs >= Math.max(LEAST_OVERDUE_MS, OVERDUE_PERIODS * periodMs);
    this.overdueCycles = isOverdue && this.running ? this.overdueCycles + 1 : 0;
    this.leastLateMs = wasOverdue ? Math.min(this.leastLateMs, lateMs) : lateMs;
    let lostMs: number;
    if (!this.running) lostMs = lateMs;
    else if (catchUpMs > 0) lostMs = this.overdueCycles * periodMs > catchUpMs ? this.leastLateMs : 0;
    // The cycle after an overdue one may come at once and so make up a period. What is left then is lost.
    else lostMs = wasOverdue ? lateMs : lateMs - periodMs;
    this.lostMs = lostMs >= LEAST_LOSS_MS ? lostMs : 0;
    if (this.lostMs > 0 && (catchUpMs > 0 || wasOverdue)) this.overdueCycles = 0;
    this.offset += Math.min(lateMs - this.lostMs, MAX_DRIFT * periodMs);
    this.running = true;
    this.time = this.next + this.lostMs;
    this.next = this.time + periodMs;
  }
}
