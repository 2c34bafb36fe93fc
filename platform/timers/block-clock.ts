import { Alarm } from './alarm.js';

/** After a longer stall the missed blocks are given up. */
const MAX_CATCH_UP_MS = 250;

export interface BlockClockOptions {
  readonly periodMs: number;
  /** `time` is when the block was due, and `missed` the number of blocks given up just before it. */
  readonly onBlock: (time: number, missed: number) => void;
  /** Whether more input is waiting in a socket, which the block should see first. */
  readonly inputPending?: (turnsWaited: number) => boolean;
}

/** Runs one block for each period of monotonic time. When behind, it lets input through between blocks. */
export class BlockClock {
  private readonly options: BlockClockOptions;
  private readonly alarm: Alarm;
  private readonly turn = (): void => this.run();
  private next = performance.now();
  private inputTurns = 0;
  private stopped = false;

  constructor(options: BlockClockOptions) {
    this.options = options;
    // The same turn of the event loop may still bring packets that came before the alarm.
    this.alarm = new Alarm(() => void setImmediate(this.turn));
    this.alarm.set(this.next);
  }

  stop(): void {
    this.stopped = true;
    this.alarm.close();
  }

  private run(): void {
    const { periodMs, onBlock, inputPending } = this.options;
    if (this.stopped) return;
    if (inputPending?.(this.inputTurns++)) {
      setImmediate(this.turn);
      return;
    }
    this.inputTurns = 0;
    const behindMs = performance.now() - this.next;
    const missed = behindMs > MAX_CATCH_UP_MS ? Math.floor(behindMs / periodMs) : 0;
    const time = this.next + missed * periodMs;
    this.next = time + periodMs;
    onBlock(time, missed);
    if (performance.now() >= this.next) setImmediate(this.turn);
    else this.alarm.set(this.next);
  }
}
