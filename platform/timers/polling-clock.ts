import type { Clock } from '../../common/clock.js';
import type { Libc } from '../libc.js';
import type { RealtimeGuard } from '../scheduling.js';
import { EventLoopClock } from './event-loop-clock.js';

/** Promises and timers get a turn at least this often. */
const EVENT_LOOP_MS = 40;
const POLLIN = 1;

/** The input of a thread, as a clock that sleeps outside the event loop has to handle it. */
export interface PolledInput {
  /** Puts a bell's descriptor, and any socket's, into `into`. Returns how many; -1 if the socket has none. */
  descriptors(into: Int32Array): number;
  /** Before a sleep that input is to end. False if some is waiting already. */
  arm(): boolean;
  /** After a sleep. Returns true if it has left work for the event loop. */
  read(socketReady: boolean, bellRung: boolean): boolean;
  /** Sends what has gathered. */
  flush(): void;
  /** The thread goes back to its event loop for good. */
  release(): void;
}

/**
 * A clock for a thread that does nothing else. It sleeps in `ppoll`, so a block costs one wake-up where the event loop
 * needs one for each packet and two for the timer.
 */
export class PollingClock implements Clock {
  private readonly libc: Libc;
  private readonly input: PolledInput;
  private readonly guard: RealtimeGuard | undefined;
  private readonly fallback = new EventLoopClock();
  private readonly descriptors = new Int32Array(2);
  /** A `struct pollfd` for each descriptor, and a `struct timespec`. */
  private readonly watched = new Int32Array(new ArrayBuffer(16));
  private readonly timeout = new Int32Array(new ArrayBuffer(16));
  private time = Infinity;
  private task: (() => void) | undefined;
  private urgentInput = false;
  private running = false;

  constructor(libc: Libc, input: PolledInput, guard: RealtimeGuard | undefined) {
    this.libc = libc;
    this.input = input;
    this.guard = guard;
  }

  now(): number {
    return performance.now();
  }

  schedule(time: number, task: () => void, urgentInput: boolean): void {
    if (this.input.descriptors(this.descriptors) < 0) {
      this.time = Infinity;
      return this.fallback.schedule(time, task);
    }
    this.time = time;
    this.task = task;
    this.urgentInput = urgentInput;
    if (this.running || time === Infinity) return;
    this.running = true;
    setImmediate(this.loop);
  }

  private readonly loop = (): void => {
    const { input, watched } = this;
    const yieldAt = performance.now() + EVENT_LOOP_MS;
    while (this.time < Infinity) {
      this.sleep();
      // The kernel puts what happened into the upper half of each second word.
      const hasWork = input.read(watched[3] > POLLIN, watched[1] > POLLIN);
      const now = performance.now();
      if (now >= this.time) {
        this.time = Infinity;
        this.task?.();
      }
      input.flush();
      if (hasWork || now >= yieldAt) return void setImmediate(this.loop);
    }
    this.running = false;
    this.guard?.rest();
    input.release();
  };

  private sleep(): void {
    const { input, descriptors, watched, timeout, urgentInput } = this;
    const count = urgentInput ? Math.max(0, input.descriptors(descriptors)) : 0;
    for (let i = 0; i < descriptors.length; i++) {
      watched[2 * i] = descriptors[i];
      watched[2 * i + 1] = POLLIN;
    }
    const start = performance.now();
    const waitMs = urgentInput && !input.arm() ? 0 : Math.max(0, Math.min(EVENT_LOOP_MS, this.time - start));
    timeout[2] = Math.ceil(waitMs * 1e6);
    if (waitMs > 0 || count > 0) this.libc.ppoll(watched, count, timeout, null);
    this.guard?.slept(start, performance.now());
  }
}
