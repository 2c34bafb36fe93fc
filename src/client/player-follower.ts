const WINDOW_MS = 500;
/** A player takes as much as the time that has passed, give or take its period. */
const PACE_TOLERANCE_MS = 25;
const PACED_WINDOWS = 2;

/**
 * Fits live output to a player at the far end of a pipe, whose clock is its sound card's. A backlog that the player
 * never works off is only delay, so blocks are left out until it is gone. A player that is always waiting gets one more.
 * A reader that empties the pipe, stalls or is slow is no player, and gets every block.
 */
export class PlayerFollower {
  private readonly blockMs: number;
  private readonly windowBlocks: number;
  private blocks = 0;
  /** Of this window: the backlog at its start, the least and the most. */
  private firstMs = 0;
  private leastMs = Infinity;
  private mostMs = 0;
  private pacedWindows = 0;
  private isPlayer = false;
  private toLeaveOut = 0;

  constructor(blockMs: number) {
    this.blockMs = blockMs;
    this.windowBlocks = Math.round(WINDOW_MS / blockMs);
  }

  /**
   * To be called once a block, with what waits for the reader, and what has just been dropped for want of room.
   * Returns how many blocks to write: 0, 1 or 2.
   */
  next(backlogMs: number, overflowedMs = 0): number {
    if (this.toLeaveOut > 0 && backlogMs >= this.blockMs) {
      this.toLeaveOut--;
      return 0;
    }
    this.toLeaveOut = 0;
    if (this.blocks++ === 0) this.firstMs = backlogMs;
    this.firstMs -= overflowedMs;
    this.leastMs = Math.min(this.leastMs, backlogMs);
    this.mostMs = Math.max(this.mostMs, backlogMs);
    return this.blocks < this.windowBlocks ? 1 : this.closeWindow(backlogMs);
  }

  private closeWindow(backlogMs: number): number {
    const { leastMs, mostMs } = this;
    const isPaced = leastMs > 0 && Math.abs(backlogMs - this.firstMs) < PACE_TOLERANCE_MS;
    this.pacedWindows = isPaced ? this.pacedWindows + 1 : 0;
    this.isPlayer ||= this.pacedWindows >= PACED_WINDOWS;
    if (this.isPlayer && isPaced) this.toLeaveOut = Math.floor(leastMs / this.blockMs);
    this.blocks = this.mostMs = 0;
    this.leastMs = Infinity;
    return this.isPlayer && mostMs === 0 ? 2 : 1;
  }
}
