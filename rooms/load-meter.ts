const SAMPLE_MS = 200;
const SAMPLES = 5;
/** The share of a core set aside for a newcomer until the samples show its true cost. */
const TALKER_RESERVE = 0.003;
const LISTENER_RESERVE = 0.0005;

/** The share of one core that rooms use. It times their own work, so HTTP on the same thread does not count. */
export class LoadMeter {
  private busyMs = 0;
  private since = performance.now();
  private readonly samples = new Array<number>(SAMPLES).fill(0);
  private readonly reserves = new Array<number>(SAMPLES).fill(0);

  /** The median of the last second, which a lone pause does not move. */
  get load(): number {
    return this.samples.toSorted((a, b) => a - b)[SAMPLES >> 1];
  }

  /** With those who have only just joined. */
  get expectedLoad(): number {
    return this.reserves.reduce((sum, reserve) => sum + reserve, this.load);
  }

  add(busyMs: number): void {
    this.busyMs += busyMs;
  }

  reserve(talker: boolean): void {
    this.reserves[0] += talker ? TALKER_RESERVE : LISTENER_RESERVE;
  }

  update(now: number): void {
    if (now - this.since < SAMPLE_MS) return;
    this.samples.pop();
    this.samples.unshift(this.busyMs / (now - this.since));
    this.reserves.pop();
    this.reserves.unshift(0);
    this.busyMs = 0;
    this.since = now;
  }

  /** Nothing runs any more, `update` included. */
  clear(): void {
    this.samples.fill(0);
    this.reserves.fill(0);
    this.busyMs = 0;
  }
}
