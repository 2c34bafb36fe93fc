/** A token bucket. */
export class RateLimit {
  private readonly perMs: number;
  private readonly burst: number;
  private tokens: number;
  private last = -Infinity;

  constructor(perSecond: number, burst: number) {
    this.perMs = perSecond / 1000;
    this.burst = this.tokens = burst;
  }

  allows(cost: number, now: number): boolean {
    this.tokens = Math.min(this.burst, this.tokens + Math.max(0, now - this.last) * this.perMs);
    this.last = Math.max(this.last, now);
    if (this.tokens < cost) return false;
    this.tokens -= cost;
    return true;
  }
}
