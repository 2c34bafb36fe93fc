import { MessageChannel, Worker } from 'node:worker_threads';
import type { TranscodeOptions } from '../options.js';
import type { InternalOptions } from '../transcode.js';
import { PortStream } from './port-stream.js';
import type { Job, WorkerNote } from './worker.js';

const INPUT_BATCH = 4;
// Audio buffers live outside the heap, and are freed only when it is collected: a small nursery makes that often.
const YOUNG_GENERATION_MB = 3;

/** A pool of worker threads for conversions. They start as they are needed, and each conversion goes to the one with the fewest. */
export class WorkerPool {
  private readonly size: number;
  private readonly onCrash: (error: Error) => void;
  /** How many conversions each thread has. */
  private readonly loads = new Map<Worker, number>();

  constructor(size: number, onCrash: (error: Error) => void) {
    this.size = size;
    this.onCrash = onCrash;
  }

  /** Starts a thread ahead of the first conversion, whose start it would delay. */
  warmUp(): void {
    this.leastBusy();
  }

  open(options: TranscodeOptions, internal: InternalOptions): PortStream<WorkerNote> {
    const worker = this.leastBusy();
    const { port1, port2 } = new MessageChannel();
    worker.postMessage({ options, internal, port: port2 } satisfies Job, [port2]);
    this.addLoad(worker, 1);
    return new PortStream<WorkerNote>(port1, INPUT_BATCH).once('close', () => this.addLoad(worker, -1));
  }

  /** Lets each thread end by itself, so that it first stops its ffmpeg and removes its files. */
  async close(): Promise<void> {
    const exits = [...this.loads.keys()].map((worker) => {
      worker.ref();
      worker.postMessage('close');
      return new Promise((resolve) => worker.once('exit', resolve));
    });
    await Promise.all(exits);
  }

  private addLoad(worker: Worker, change: number): void {
    const load = this.loads.get(worker);
    if (load !== undefined) this.loads.set(worker, load + change);
  }

  private leastBusy(): Worker {
    const best = [...this.loads].sort(([, a], [, b]) => a - b).at(0);
    if (best && (best[1] === 0 || this.loads.size >= this.size)) return best[0];
    const worker = new Worker(new URL('./worker.js', import.meta.url), {
      // The host's own flags, such as --input-type or a loader, are not meant for this file.
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    worker.on('error', this.onCrash).on('exit', () => this.loads.delete(worker));
    worker.unref();
    this.loads.set(worker, 0);
    return worker;
  }
}
