// A few listeners in a thread of their own, at real-time priority if the system allows it. The load generator reads a
// thousand WebSockets late itself; what comes late to these was late when it left the server.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { ROOM_PRIORITY, setThreadPriority } from '../../platform/scheduling.js';
import { Caller, type CallerOptions } from './caller.js';
import { latePercent, takeTally } from './crowd.js';

export const WITNESSES = 10;

export class Witnesses {
  private readonly worker: Worker;

  private constructor(worker: Worker) {
    this.worker = worker;
  }

  static async join(options: CallerOptions): Promise<Witnesses> {
    const worker = new Worker(new URL(import.meta.url), { workerData: options });
    await once(worker, 'message');
    return new Witnesses(worker);
  }

  /** Late and lost frames since the last call, in percent. */
  async takeLatePercent(): Promise<number> {
    this.worker.postMessage(undefined);
    return ((await once(this.worker, 'message')) as [number])[0];
  }

  async leave(): Promise<void> {
    await this.worker.terminate();
  }
}

if (!isMainThread) {
  const callers: Caller[] = [];
  while (callers.length < WITNESSES) callers.push(await Caller.join(workerData as CallerOptions));
  setThreadPriority(ROOM_PRIORITY);
  parentPort?.on('message', () => parentPort?.postMessage(latePercent(takeTally(callers)))).postMessage(undefined);
}
