// The same work can take half as long again from one minute to the next, above all in a virtual machine. A thread that
// filled its budget in a quick spell would fall behind in the next slow one, so the slow ones are remembered.

const SAMPLE_MS = 1000;
const SAMPLES = 60;
/** So many of the worst seconds do not count: the compiler's, or those of a rush of joins. */
const FORGIVEN = 4;
/** Much less work says little about the present, since it costs more for each participant. */
const LEAST_COMPARABLE = 0.8;

/** `work` may be in any unit, as long as the load is about proportional to it. */
export class LoadHistory {
  private samples: { load: number; work: number }[] = [];
  private due = -Infinity;

  note(load: number, work: number, now: number): void {
    if (now < this.due || work <= 0) return;
    this.due = now + SAMPLE_MS;
    if (this.samples.push({ load, work }) > SAMPLES) this.samples.shift();
  }

  /** What this much work would have cost in the slow spells of the last minute; 0 if that is not known. */
  slowLoad(work: number): number {
    const comparable = this.samples.filter((sample) => sample.work >= LEAST_COMPARABLE * work);
    const loads = comparable.map((sample) => (sample.load * work) / sample.work);
    return loads.sort((a, b) => b - a).at(FORGIVEN) ?? 0;
  }

  clear(): void {
    this.samples = [];
  }
}
