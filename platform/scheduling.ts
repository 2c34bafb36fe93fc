// Real-time scheduling for one thread, on Linux. It needs root, CAP_SYS_NICE, or an `rtprio` limit, which the audio
// group has on most distributions.
import type { Libc } from './libc.js';

const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
/** Threads and processes that this one starts do not inherit its priority. */
const SCHED_RESET_ON_FORK = 0x40000000;
const PR_SET_TIMERSLACK = 29;
/** Under JACK's own threads, which have 5 and more by default. */
export const ROOM_PRIORITY = 4;

const WINDOW_MS = 250;
/** A thread that is busier than this in a window gives its priority up, until it has had some calm windows in a row. */
const MOST_BUSY = 0.9;
const CALM_BUSY = 0.8;
const CALM_WINDOWS = 8;

/** Gives the calling thread a real-time priority, or with 0 the ordinary one. False if the system refuses. */
export const setThreadPriority = (libc: Libc, priority: number): boolean =>
  libc.sched_setscheduler(
    0,
    (priority > 0 ? SCHED_FIFO : SCHED_OTHER) | SCHED_RESET_ON_FORK,
    Int32Array.of(priority),
  ) === 0;

/** An ordinary thread's timers may be 50 µs late, so that the kernel can group them. This asks for 1 µs. */
export const sharpenTimers = (libc: Libc): void => void libc.prctl(PR_SET_TIMERSLACK, 1000, 0, 0, 0);

/** Keeps a thread at real-time priority for as long as it leaves the rest of the machine some time. */
export class RealtimeGuard {
  /** Whether the system allows it at all. */
  readonly granted: boolean;
  private readonly setRealtime: (realtime: boolean) => boolean;
  private realtime = false;
  private windowStart = NaN;
  private sleptMs = 0;
  private calmWindows = CALM_WINDOWS;

  constructor(setRealtime: (realtime: boolean) => boolean) {
    this.setRealtime = setRealtime;
    this.granted = setRealtime(true) && setRealtime(false);
  }

  /** To be called for each sleep, also one of no length. */
  slept(from: number, until: number): void {
    if (!this.granted) return;
    if (Number.isNaN(this.windowStart)) this.windowStart = from;
    this.sleptMs += until - from;
    if (until - this.windowStart >= WINDOW_MS) {
      const busy = 1 - this.sleptMs / (until - this.windowStart);
      if (busy > (this.realtime ? MOST_BUSY : CALM_BUSY)) this.calmWindows = 0;
      else this.calmWindows++;
      this.windowStart = until;
      this.sleptMs = 0;
    }
    this.apply(this.calmWindows >= CALM_WINDOWS);
  }

  /** The thread has no deadlines for now, and nothing watches it. */
  rest(): void {
    this.windowStart = NaN;
    this.sleptMs = 0;
    this.apply(false);
  }

  private apply(realtime: boolean): void {
    if (realtime !== this.realtime) this.setRealtime((this.realtime = realtime));
  }
}
