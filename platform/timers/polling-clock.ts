// The global `performance` is behind a getter, which would cost as much as reading the clock.
import { performance } from 'node:perf_hooks';
import type { Clock } from '../../common/clock.js';
import type { Libc } from '../libc.js';
import type { RealtimeGuard } from '../scheduling.js';
import { EventLoopClock } from './event-loop-clock.js';

/** Promises and timers get a turn at least this often. */
const EVENT_LOOP_MS = 100;
const POLLIN = 1;
const WATCHED = 2;

/** The input of a thread, as a clock that sleeps outside the event loop has to handle it. */
export interface PolledInput {
  /** Fills `into` with those of a bell and a socket, or -1. False if the socket's is not known. */
  descriptors(into: Int32Array): boolean;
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
  private readonly descriptors = new Int32Array(WATCHED);
  /** A `struct pollfd` for each descriptor, and a `struct timespec`. */
  private readonly watched = new Int32Array(new ArrayBuffer(8 * WATCHED));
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
    if (!this.input.descriptors(this.descriptors)) {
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
    const count = urgentInput && input.descriptors(descriptors) ? WATCHED : 0;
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
