const SLOT_MS = 125;
/** Six seconds: how long a burst of jitter keeps the delay up. */
const SLOTS = 48;
const FLOOR_SLOTS = 7;
/** The worst slots are written off, so that a lone stall costs a gap and not seconds of delay. */
const FORGIVEN_SLOTS = 2;
/** Single stragglers are written off up to this share of all packets. A slot with a run of them is no such case. */
const FORGIVEN_SHARE = 0.004;
const MOST_FORGIVEN = 12;
const RUN = 4;
const MARGIN_MS = 0.1;
const MARGIN_OF_SPREAD = 0.1;
/** Stands in for the jitter not yet seen in a stream's first second. */
const OPENING_MARGIN_MS = 4;
const OPENING_SLOTS = 8;
/** A slow sender's transit keeps rising while a correction is under way, by up to this much. */
const MAX_DRIFT_MARGIN_MS = 2;
const MAX_SPREAD_MS = 400;

const ranking = new Float64Array(MOST_FORGIVEN + 1);

/** Puts a value into the first `rank + 1` places of a descending list. False if it is too small for them. */
function enter(list: Float64Array, rank: number, value: number): boolean {
  if (value <= list[rank]) return false;
  let at = rank;
  for (; at > 0 && list[at - 1] < value; at--) list[at] = list[at - 1];
  list[at] = value;
  return true;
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
  /** By slot: its quickest and slowest packet, the transit that a run of packets reached, and the floor at its end. */
  private readonly lows = new Float64Array(FLOOR_SLOTS);
  private readonly highs = new Float64Array(SLOTS);
  private readonly runs = new Float64Array(SLOTS);
  private readonly floors = new Float64Array(SLOTS);
  private readonly slowest = new Float64Array(RUN);
  private slot = -1;
  private slotEnd = -Infinity;

  reset(): void {
    this.slot = -1;
    this.slotEnd = -Infinity;
  }

  observe(transit: number, now: number, packetMs: number): void {
    if (now >= this.slotEnd) this.openSlot(now);
    const low = this.slot % FLOOR_SLOTS;
    this.lows[low] = Math.min(this.lows[low], transit);
    if (this.slot === 0) this.floors[0] = this.floor = this.lows[0];
    if (!enter(this.slowest, RUN - 1, transit)) return;
    this.highs[this.slot % SLOTS] = this.slowest[0];
    this.runs[this.slot % SLOTS] = this.slowest[RUN - 1];
    this.update(packetMs);
  }

  private openSlot(now: number): void {
    const count = Math.min(this.slot + 1, FLOOR_SLOTS);
    ranking.fill(-Infinity);
    for (let i = 0; i < count; i++) enter(ranking, count >> 1, this.lows[i]);
    this.floor = ranking[count >> 1];
    this.slot++;
    this.slotEnd = now + SLOT_MS;
    this.floors[this.slot % SLOTS] = this.floor;
    this.lows[this.slot % FLOOR_SLOTS] = Infinity;
    this.slowest.fill(-Infinity);
  }

  /** How far above the floor the slots reach, but for the `forgiven` highest. */
  private spread(transits: Float64Array, count: number, forgiven: number): number {
    ranking.fill(0);
    // Against the floor of its time, drift does not count; against the present one, a change of route does not.
    for (let i = 0; i < count; i++) enter(ranking, forgiven, transits[i] - Math.max(this.floors[i], this.floor));
    return ranking[forgiven];
  }

  private update(packetMs: number): void {
    const count = Math.min(this.slot + 1, SLOTS);
    const stalls = Math.min(FORGIVEN_SLOTS, count >> 2);
    const stragglers = Math.min(MOST_FORGIVEN, Math.floor((FORGIVEN_SHARE * count * SLOT_MS) / packetMs));
    const spread = Math.max(
      this.spread(this.highs, count, Math.max(stalls, stragglers)),
      this.spread(this.runs, count, stalls),
    );
    const rise = this.floor - this.floors[(this.slot + 1 - count) % SLOTS];
    const driftMargin = Math.max(0, Math.min(MAX_DRIFT_MARGIN_MS, rise));
    const margin =
      MARGIN_MS + MARGIN_OF_SPREAD * spread + (this.slot < OPENING_SLOTS ? OPENING_MARGIN_MS : driftMargin);
    this.allowance = this.floor + Math.min(spread + margin, MAX_SPREAD_MS);
  }
}
