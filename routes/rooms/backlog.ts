const MAX_AGE_MS = 60;
const MAX_FRAMES = 512;

/** The frames that wait for a slow listener. Only the newest are kept, so waiting never turns into delay. */
export class Backlog {
  dropped = 0;
  private readonly frames: { bytes: Uint8Array; time: number }[] = [];

  get empty(): boolean {
    return this.frames.length === 0;
  }

  add(bytes: Uint8Array, now: number): void {
    this.frames.push({ bytes, time: now });
    this.dropStale(now);
  }

  takeAll(now: number): Uint8Array[] {
    this.dropStale(now);
    return this.frames.splice(0).map(({ bytes }) => bytes);
  }

  private dropStale(now: number): void {
    const { frames } = this;
    while (frames.length > MAX_FRAMES || (frames.length > 0 && now - frames[0].time > MAX_AGE_MS)) {
      frames.shift();
      this.dropped++;
    }
  }
}
