const SLOT_MS = 125;
/** Six seconds: how long a burst of jitter keeps the delay up. */
const SLOTS = 48;
const FLOOR_SLOTS = 7;
/** The worst slots are written off, so that a lone stall costs a gap and not seconds of delay. */
const FORGIVEN_SLOTS = 2;
const MARGIN_MS = 0.1;
const MARGIN_OF_SPREAD = 0.15;
/** Stands in for the jitter not yet seen in a stream's first second. */
const OPENING_MARGIN_MS = 4;
const OPENING_SLOTS = 8;
const MAX_SPREAD_MS = 400;

const ranking = new Float64Array(FLOOR_SLOTS);

/** The value that `rank` of the first `count` values exceed. */
function ranked(values: Float64Array, count: number, rank: number): number {
  ranking.fill(-Infinity);
  for (let i = 0; i < count; i++) {
    let at = rank;
    if (values[i] <= ranking[at]) continue;
    for (; at > 0 && ranking[at - 1] < values[i]; at--) ranking[at] = ranking[at - 1];
    ranking[at] = values[i];
  }
  return ranking[rank];
}

/**
 * Decides how long to wait for packets. A packet's transit is its arrival time less its timestamp, both in
 * milliseconds; it includes the unknown offset between the two clocks, and so does the result.
 */
export class TransitEstimator {
  /** The transit to allow for. */
  allowance = 0;
  /** The transit of an undisturbed packet. */
  floor = 0;
  private readonly lows = new Float64Array(FLOOR_SLOTS);
  private readonly highs = new Float64Array(SLOTS);
  /** Each slot's high above the floor of its time, which drift does not affect. */
  private readonly spreads = new Float64Array(SLOTS);
  private slot = -1;
  private slotEnd = -Infinity;

  reset(): void {
    this.slot = -1;
    this.slotEnd = -Infinity;
  }

  observe(transit: number, now: number): void {
    const opens = now >= this.slotEnd;
    if (opens) {
      if (this.slot >= 0) this.floor = this.medianLow();
      else this.floor = transit;
      this.slot++;
      this.slotEnd = now + SLOT_MS;
    }
    const low = this.slot % FLOOR_SLOTS;
    const high = this.slot % SLOTS;
    if (opens || transit < this.lows[low]) this.lows[low] = transit;
    if (opens || transit > this.highs[high]) {
      this.highs[high] = transit;
      this.spreads[high] = transit - this.floor;
      this.update();
    }
  }

  private medianLow(): number {
    const count = Math.min(this.slot + 1, FLOOR_SLOTS);
    return ranked(this.lows, count, count >> 1);
  }

  private update(): void {
    const count = Math.min(this.slot + 1, SLOTS);
    const forgiven = Math.min(FORGIVEN_SLOTS, count >> 2);
    // Old highs overstate the need when the sender's clock is fast, and old spreads after the route has changed.
    const need = Math.min(ranked(this.highs, count, forgiven) - this.floor, ranked(this.spreads, count, forgiven));
    // The first slot's spread is measured from its first packet, which may have been the slowest.
    const spread = this.slot < 4 ? ranked(this.highs, count, forgiven) - this.floor : Math.max(0, need);
    const margin = MARGIN_MS + MARGIN_OF_SPREAD * spread + (this.slot < OPENING_SLOTS ? OPENING_MARGIN_MS : 0);
    this.allowance = this.floor + Math.min(spread + margin, MAX_SPREAD_MS);
  }
}
