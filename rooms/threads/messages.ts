// What the main thread and a room thread tell each other. A seat is known to both by a number.
import type { Welcome } from '../../transport/protocol/messages.js';
import type { EngineOptions } from '../engine.js';
import type { Address, JoinRequest, ParticipantChange, RoomInfo, RoomsStatus } from '../service.js';

export interface ThreadData extends Pick<EngineOptions, 'limits' | 'publicHost'> {
  /** Shared: the bytes on their way to the thread, and from it. */
  readonly inFlight: readonly [Int32Array, Int32Array];
}

/** The calls that have an answer. */
export interface Calls {
  listen(address: Address): Promise<Address[]>;
  join(join: { request: JoinRequest; seat: number | undefined }): Promise<{ welcome: Welcome; key: string }>;
  describe(room: string): Promise<RoomInfo>;
  change(change: ParticipantChange): Promise<void>;
  evict(room: string): Promise<void>;
  status(nothing: undefined): Promise<RoomsStatus>;
  close(nothing: undefined): Promise<void>;
}

/** An error's own fields, which cloning would lose. */
export interface Failure {
  readonly name: string;
  readonly message: string;
  readonly code?: string;
}

export type ToThread =
  | [kind: 'call', call: number, method: keyof Calls, argument: unknown]
  | [kind: 'text', seat: number, json: string]
  | [kind: 'measured', seat: number, rttMs: number | null, dropped: number]
  // Asks for the seat's `hold` to be told again.
  | [kind: 'sync', seat: number]
  | [kind: 'leave', seat: number];

export type FromThread =
  | [kind: 'answer', call: number, result: unknown]
  | [kind: 'failure', call: number, failure: Failure]
  | [kind: 'text', seat: number, json: string, periodic: boolean]
  | [kind: 'hold', seat: number, held: boolean]
  | [kind: 'end', seat: number, code: string, message: string]
  | [kind: 'size', room: string, participants: number]
  | [kind: 'crowding', crowding: number]
  | [kind: 'log', fields: Record<string, unknown>, message: string];
