const REDRAW_MS = 100;
const MAX_BAR_WIDTH = 40;

function clock(seconds: number): string {
  const [hours, minutes, rest] = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map(Math.floor);
  const padded = (value: number): string => String(value).padStart(2, '0');
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(rest)}`;
}

export interface Progress {
  /** Of the input, if its size is known. */
  readonly fraction: number | undefined;
  /** Of audio. */
  readonly seconds: number;
}

/** One line on standard error that is redrawn, if that is a terminal. */
export class ProgressBar {
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly started = performance.now();
  private drawn = false;

  constructor(measure: () => Progress) {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return;
    this.timer = setInterval(() => this.draw(measure()), REDRAW_MS).unref();
  }

  /** Makes way for another line. */
  clear(): void {
    if (this.drawn) process.stderr.write('\r\x1b[K');
    this.drawn = false;
  }

  stop(): void {
    clearInterval(this.timer);
    this.clear();
  }

  private draw({ fraction, seconds }: Progress): void {
    const columns = (process.stderr.columns || 80) - 1;
    const speed = (1000 * seconds) / (performance.now() - this.started);
    let line = `${clock(seconds)} of audio, ${speed.toFixed(speed < 10 ? 1 : 0)}x real time`;
    if (fraction !== undefined) {
      const width = Math.max(0, Math.min(MAX_BAR_WIDTH, columns - line.length - 8));
      const bar = '#'.repeat(Math.round(width * fraction)).padEnd(width, '-');
      line = `[${bar}] ${String(Math.floor(100 * fraction)).padStart(3)}% ${line}`;
    }
    process.stderr.write(`\r${line.slice(0, columns)}\x1b[K`);
    this.drawn = true;
  }
}
