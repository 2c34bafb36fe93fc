// Timers that are about a tenth of a millisecond late, where setTimeout is off by up to a whole one, either way. One
// helper thread sleeps for all of them, so this thread goes on serving its sockets.
import { Worker } from 'node:worker_threads';

const changes = new Int32Array(new SharedArrayBuffer(4));
const deadline = new BigInt64Array(new SharedArrayBuffer(8));
const alarms = new Set<Alarm>();
let thread: Worker | undefined;
let threadRuns = false;
/** Stands in while the thread starts, and for good if it cannot. */
let fallback: NodeJS.Timeout | undefined;
let armedFor = Infinity;
let ringing = false;

function ring(): void {
  armedFor = Infinity;
  ringing = true;
  const now = performance.now();
  try {
    for (const alarm of alarms) alarm.ringIfDue(now);
  } finally {
    ringing = false;
    arm();
  }
}

function startThread(): Worker {
  const options = { workerData: { changes, deadline }, execArgv: [] };
  const worker = new Worker(new URL('alarm-thread.js', import.meta.url), options);
  worker.on('message', () => {
    threadRuns = true;
    ring();
  });
  worker.on('error', () => {
    threadRuns = false;
    ring();
  });
  return worker;
}

function arm(): void {
  let earliest = Infinity;
  for (const { time } of alarms) earliest = Math.min(earliest, time);
  if (ringing || earliest >= armedFor || earliest === Infinity) return;
  armedFor = earliest;
  const remainingMs = earliest - performance.now();
  Atomics.store(deadline, 0, process.hrtime.bigint() + BigInt(Math.ceil(remainingMs * 1e6)));
  Atomics.add(changes, 0, 1);
  Atomics.notify(changes, 0);
  clearTimeout(fallback);
  fallback = threadRuns ? undefined : setTimeout(ring, Math.max(1, remainingMs));
}

/** Keeps the process alive until it is closed. */
export class Alarm {
  /** When it rings next, by `performance.now()`. */
  time = Infinity;
  private readonly onRing: () => void;

  constructor(onRing: () => void) {
    this.onRing = onRing;
    alarms.add(this);
    (thread ??= startThread()).ref();
  }

  /** Rings once, no sooner than `time`. Replaces any earlier setting. */
  set(time: number): void {
    this.time = time;
    arm();
  }

  ringIfDue(now: number): void {
    if (this.time > now) return;
    this.time = Infinity;
    this.onRing();
  }

  close(): void {
    alarms.delete(this);
    if (alarms.size === 0) thread?.unref();
  }
}
