/** Members are served in this many groups, so that no one turn takes long. */
const GROUPS = 4;

/** Calls each member's `tick` once a period, from one timer. A timer for each would wake the thread for each. */
export class Ticker {
  private readonly periodMs: number;
  private readonly groups = Array.from({ length: GROUPS }, () => new Set<{ tick(): void }>());
  private timer: NodeJS.Timeout | undefined;
  private turn = 0;
  private added = 0;

  constructor(periodMs: number) {
    this.periodMs = periodMs;
  }

  add(member: { tick(): void }): void {
    this.groups[this.added++ % GROUPS].add(member);
    this.timer ??= setInterval(() => {
      for (const each of this.groups[this.turn++ % GROUPS]) each.tick();
    }, this.periodMs / GROUPS);
  }

  delete(member: { tick(): void }): void {
    for (const group of this.groups) group.delete(member);
    if (this.groups.some(({ size }) => size > 0)) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }
}
