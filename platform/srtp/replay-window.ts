/** Packets may be this far out of order. A power of two. */
const WINDOW = 1024;

/** Which packet indexes of one source have been used (RFC 3711, section 3.3.2). */
export class ReplayWindow {
  highest: number;
  /** A ring with a bit set for each index in the window that is still unused. */
  private readonly gaps = new Int32Array(WINDOW / 32).fill(-1);
  /** How far `highest` must rise until the ring is all zeros. From then on, packets in order need not touch it. */
  private untilGapless = WINDOW;

  /** `first` is the index of the source's first packet, which the caller goes on to `use`. */
  constructor(first: number) {
    this.highest = first - 1;
  }

  /** The index with this sequence number that is nearest to the highest (section 3.3.1). It may be negative. */
  estimate(sequence: number): number {
    return this.highest + (((sequence - this.highest) << 16) >> 16);
  }

  /** False if the index has been used, or is too old to tell. */
  isUnused(index: number): boolean {
    if (index > this.highest) return true;
    if (index < 0 || index <= this.highest - WINDOW) return false;
    return (this.gaps[(index & (WINDOW - 1)) >> 5] & (1 << (index & 31))) !== 0;
  }

  use(index: number): void {
    if (index > this.highest + 1) {
      for (let skipped = Math.max(this.highest + 1, index - WINDOW); skipped < index; skipped++) {
        this.gaps[(skipped & (WINDOW - 1)) >> 5] |= 1 << (skipped & 31);
      }
      this.untilGapless = WINDOW;
    }
    if (this.untilGapless > 0) {
      this.gaps[(index & (WINDOW - 1)) >> 5] &= ~(1 << (index & 31));
      if (index > this.highest) this.untilGapless--;
    }
    if (index > this.highest) this.highest = index;
  }
}
