import type { RoomError } from '../protocol/errors.js';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;

/** Whether waiting may cure what ended a connection. */
export const isTransient = ({ statusCode, code }: RoomError): boolean =>
  statusCode >= 500 || code === 'PEER_TIMEOUT' || code === 'RATE_LIMITED';

export interface Attempt {
  readonly waitMs: number;
  /** The room's URL on another node, without a query; undefined for the first URL. */
  readonly node: string | undefined;
}

/** When and where to reconnect. A round tries the first URL, and then each fallback without much of a wait. */
export class Backoff {
  fallbacks: readonly string[] = [];
  private failures = 0;

  reset(): void {
    this.failures = 0;
  }

  /** `random` is in [0, 1), and keeps a room's clients from all returning at once. */
  next(random: number): Attempt {
    const places = 1 + this.fallbacks.length;
    const round = Math.floor(this.failures / places);
    const place = this.failures++ % places;
    if (place > 0) return { waitMs: FIRST_RETRY_MS, node: this.fallbacks[place - 1] };
    return { waitMs: Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** round) * (0.5 + random / 2), node: undefined };
  }
}
