// A thread of the pool. It runs any number of conversions, each over a port of its own.
import { getPriority, setPriority } from 'node:os';
import { Writable } from 'node:stream';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { AudioError, type AudioErrorCode, type AudioWarning } from '../errors.js';
import { discard, preventHangAtExit } from '../../platform/garbage.js';
import type { TranscodeOptions } from '../options.js';
import type { OutputFormat } from '../chain/output.js';
import { TranscodeStream } from '../transcode.js';
import { PortStream } from './port-stream.js';

export interface Order {
  readonly options: TranscodeOptions;
  readonly packets: boolean;
  readonly port: MessagePort;
}

export interface WorkerNote {
  readonly format?: OutputFormat;
  readonly warning?: AudioWarning;
  readonly finalHeader?: Uint8Array | undefined;
  /** Without a code, the fault is ours. */
  readonly failure?: { readonly code: AudioErrorCode | undefined; readonly message: string };
}

const OUTPUT_BATCH = 32;
const NICENESS = 5;
const running = new Set<PortStream<WorkerNote>>();

/** Passes chunks on one at a time, and lets go of each batch's memory as soon as the converter is done with it. */
function feederOf(converter: TranscodeStream): Writable {
  let batch: ArrayBuffer | undefined;
  return new Writable({
    objectMode: true,
    highWaterMark: 1,
    write(chunk: Buffer<ArrayBuffer>, _encoding, done) {
      if (batch && batch !== chunk.buffer) discard(batch);
      batch = chunk.buffer;
      converter.write(chunk, (error) => error ?? done());
    },
    final: (done) => void converter.end(() => done()),
  });
}

function run({ options, packets, port }: Order): void {
  const link = new PortStream<WorkerNote>(port, OUTPUT_BATCH);
  running.add(link);
  link.on('close', () => running.delete(link));
  // The link fails only when the server has dropped the conversion.
  link.on('error', () => undefined);
  function fail(error: Error): void {
    const isInputs = error instanceof AudioError;
    link.note({
      failure: { code: isInputs ? error.code : undefined, message: isInputs ? error.message : String(error.stack) },
    });
    link.destroy();
  }
  try {
    const converter = new TranscodeStream(options, { packets });
    converter.on('format', (format: OutputFormat) => link.note({ format }));
    converter.on('warning', (warning: AudioWarning) => link.note({ warning }));
    converter.on('end', () =>
      link.note({ finalHeader: converter.finalHeader && Uint8Array.from(converter.finalHeader) }),
    );
    converter.on('error', fail);
    link.on('close', () => converter.destroy());
    link.pipe(feederOf(converter));
    converter.pipe(link);
  } catch (error) {
    fail(error as Error);
  }
}

// Live rooms come first. Only on Linux is a priority the thread's own.
if (process.platform === 'linux') {
  try {
    setPriority(Math.min(19, getPriority() + NICENESS));
  } catch {
    // A sandbox may forbid it, and conversions work all the same.
  }
}

parentPort?.on('message', (order: Order | 'close') => {
  if (order !== 'close') return run(order);
  for (const link of running) link.destroy();
  parentPort?.close();
  preventHangAtExit();
});
