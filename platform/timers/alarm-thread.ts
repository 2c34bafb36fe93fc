// Sleeps until the time in shared memory, and then wakes the thread that started it. See alarm.ts.
import { parentPort, workerData } from 'node:worker_threads';

const { changes, deadline } = workerData as { changes: Int32Array; deadline: BigInt64Array };

for (;;) {
  const seen = Atomics.load(changes, 0);
  const remainingMs = Number(Atomics.load(deadline, 0) - process.hrtime.bigint()) / 1e6;
  if (remainingMs > 0) {
    Atomics.wait(changes, 0, seen, remainingMs);
  } else {
    parentPort?.postMessage(0);
    Atomics.wait(changes, 0, seen);
  }
}
