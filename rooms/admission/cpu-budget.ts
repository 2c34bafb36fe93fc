// Decides whether a thread can take on more. New work shows in the meter only after a moment, so until then an
// estimate is set aside for it. Those who would fit but for such estimates wait for the meter.
import { RoomError } from '../../transport/protocol/errors.js';
import { LoadHistory } from './load-history.js';
import { LoadMeter, SETTLING_MS } from './load-meter.js';

/** A client gives up on a server that is silent for 5 s. */
const MAX_WAIT_MS = 3500;
const MAX_WAITING = 2000;
/** How long a newcomer's talking is provided for. Most who have not begun by then have come to listen. */
const FIRST_WORD_MS = 400;
/** Those who are inside may go this far beyond the budget, so that a listener can speak up on a full server. */
const INSIDERS_MARGIN = 0.05;

/** Rooms save CPU from this share of a core on, and until the load has fallen under the second. */
const STRAINED_FROM = 0.6;
const RELIEVED_BELOW = 0.35;
/** After a refusal, all newcomers may be refused unseen for this long. */
const SPENT_MS = 500;

export interface Applicant {
  /** Its cost if it came in now. */
  cost(): number;
  admit(): void;
  refuse(error: RoomError): void;
}

interface Reserve {
  readonly share: number;
  readonly until: number;
  /** Whose talking it provides for, if that has yet to begin. */
  readonly talker?: object | undefined;
}

export const overloaded = (): RoomError =>
  new RoomError('OVERLOADED', 'the server is near its CPU budget; try again later');

export class CpuBudget {
  readonly meter: LoadMeter;
  /** The thread is near its budget, and its rooms are to save CPU where that is least missed. */
  strained = false;
  /** Somebody has just been refused. */
  isSpent = false;
  private refusedAt = -Infinity;
  private readonly budget: number;
  private readonly history = new LoadHistory();
  /** The estimates for all that each participant does, and their sum. */
  private readonly shares = new Map<object, number>();
  private work = 0;
  private reserves: Reserve[] = [];
  private reserved = 0;
  private readonly waiting: { applicant: Applicant; until: number }[] = [];

  constructor(percent: number, now: number) {
    this.meter = new LoadMeter(now);
    this.budget = percent / 100;
  }

  /** With those who have only just come, or as in a recent slow spell. */
  get expectedLoad(): number {
    return Math.max(this.meter.load + this.reserved, this.history.slowLoad(this.work));
  }

  /**
   * Calls `admit` or `refuse`: at once, or from a later `update`. First come, first served, except that somebody who is
   * `returning` after a lost connection counts as being inside.
   */
  apply(applicant: Applicant, now: number, returning = false): void {
    if (returning && this.expectedLoad + applicant.cost() <= this.budget + INSIDERS_MARGIN) return applicant.admit();
    if (this.waiting.length >= MAX_WAITING) return applicant.refuse(overloaded());
    this.waiting.push({ applicant, until: now + MAX_WAIT_MS });
    this.serve(now);
  }

  /** To be called by `admit`. */
  provideFor(newcomer: object, listening: number, talking: number, now: number): void {
    this.charge(newcomer, listening + talking);
    this.reserve({ share: listening, until: now + SETTLING_MS });
    if (talking > 0) this.reserve({ share: talking, until: now + FIRST_WORD_MS, talker: newcomer });
  }

  /** Whether somebody who is inside may add this much work. If so, it is provided for. */
  grant(share: number, now: number, talker?: object): boolean {
    const promised = talker ? this.reserves.findIndex((reserve) => reserve.talker === talker) : -1;
    if (promised >= 0) this.reserved -= this.reserves.splice(promised, 1)[0].share;
    else if (share > 0 && this.expectedLoad + share > this.budget + INSIDERS_MARGIN) return false;
    if (share > 0) this.reserve({ share, until: now + SETTLING_MS });
    if (talker && promised < 0) this.charge(talker, share);
    return true;
  }

  release(participant: object): void {
    this.charge(participant, -(this.shares.get(participant) ?? 0));
    this.shares.delete(participant);
  }

  update(now: number): void {
    this.meter.update(now);
    this.strained = this.meter.load > (this.strained ? RELIEVED_BELOW : STRAINED_FROM);
    for (const { talker, share, until } of this.reserves) {
      if (talker && until <= now && this.shares.has(talker)) this.charge(talker, -share);
    }
    this.history.note(this.meter.load, this.work, now);
    this.reserves = this.reserves.filter(({ until }) => until > now);
    this.reserved = this.reserves.reduce((sum, { share }) => sum + share, 0);
    this.serve(now);
    this.isSpent = now - this.refusedAt < SPENT_MS;
  }

  /** The last participant has gone, and `update` will not be called until there is another. */
  clear(now: number): void {
    this.meter.clear();
    this.strained = this.isSpent = false;
    this.reserves = [];
    this.history.clear();
    this.reserved = this.work = 0;
    this.serve(now);
  }

  private charge(participant: object, share: number): void {
    this.shares.set(participant, (this.shares.get(participant) ?? 0) + share);
    this.work += share;
  }

  private reserve(reserve: Reserve): void {
    this.reserves.push(reserve);
    this.reserved += reserve.share;
  }

  private serve(now: number): void {
    for (let next = this.waiting.at(0); next; next = this.waiting.at(0)) {
      // An idle thread takes anybody, however small its budget.
      const fits = this.expectedLoad === 0 || this.expectedLoad + next.applicant.cost() <= this.budget;
      if (!fits && this.reserves.length > 0 && now < next.until) return;
      this.waiting.shift();
      if (!fits) this.refusedAt = now;
      if (fits) next.applicant.admit();
      else next.applicant.refuse(overloaded());
    }
  }
}
