// What the main thread and a room thread tell each other, besides audio and text. Both know a participant's connection
// by its channel number.
import type { MessagePort } from 'node:worker_threads';
import type { Lane } from '../../platform/threads/mailbox.js';
import type { ErrorFields } from '../../transport/protocol/errors.js';
import type { EngineOptions } from '../engine.js';
import type { RunnerCalls, RunnerEvent, Seating } from '../runner.js';
import type { Address, Admission, JoinRequest, RecordingStart, RunnerStatus } from '../service.js';

export interface ThreadData extends Pick<EngineOptions, 'limits' | 'publicHost' | 'secret'> {
  /** Whether to warm the code up, and to ask for real-time scheduling. */
  readonly realtime: boolean;
  readonly toThread: Lane;
  readonly fromThread: Lane;
  /** Brings the shared memory that a call needs, which the lanes cannot carry. */
  readonly memoryPort: MessagePort;
}

/** The calls that have an answer. */
export interface Calls extends Omit<RunnerCalls, 'startRecording'> {
  /** The ring's memory is waiting at `memoryPort`. */
  startRecording(start: Omit<RecordingStart, 'memory'>): Promise<void>;
  listen(address: Address): Promise<Address[]>;
  join(join: { request: JoinRequest; seating: Seating; channel: number | undefined }): Promise<Admission>;
  status(nothing: undefined): Promise<RunnerStatus>;
  close(nothing: undefined): Promise<void>;
}

/** An error's own fields, which cloning would lose. */
export interface Failure {
  readonly name: string;
  readonly message: string;
  readonly code?: string;
}

export type Measurement = [channel: number, rttMs: number | null, dropped: number];

export type ToThread =
  | [kind: 'call', call: number, method: keyof Calls, argument: unknown]
  | [kind: 'measured', measurements: Measurement[]]
  // Asks for the connection's `hold` to be told again.
  | [kind: 'sync', channel: number]
  | [kind: 'leave', channel: number];

export type FromThread =
  | [kind: 'answer', call: number, result: unknown]
  | [kind: 'failure', call: number, failure: Failure]
  | [kind: 'hold', channel: number, held: boolean]
  | [kind: 'end', channel: number, reason: ErrorFields]
  | [kind: 'event', event: RunnerEvent]
  | [kind: 'load', placementLoad: number, isFull: boolean]
  // For the main thread to close once the thread has ended.
  | [kind: 'bell', descriptor: number]
  | [kind: 'log', fields: Record<string, unknown>, message: string];
