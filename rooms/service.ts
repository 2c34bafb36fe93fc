// All that the routes know of rooms. Only plain data crosses, calls that answer are asynchronous and the others are
// one-way, so an implementation may live in another thread.
import type { Address } from '../platform/udp/socket.js';
import type { ParticipantInfo, ParticipantStats, RoomMode, Welcome } from '../transport/protocol/messages.js';
import type { StreamFormat } from '../transport/codecs/stream-format.js';

export type { Address };

export interface UdpRequest {
  readonly srtp: boolean;
  /** An IP address. Without it, audio goes to where the participant's packets come from. */
  readonly sendTo?: Address | undefined;
  /** Plain RTP is accepted only from the address and port of the first packet. */
  readonly pinned: boolean;
  /** The server's address as the participant reached it, for a UDP port that is bound to all addresses. */
  readonly reachedAt: string;
}

/** A join that has passed authentication. */
export interface JoinRequest {
  readonly room: string;
  /** Without it, the room's present mode, or `mix` for a new room. */
  readonly mode?: RoomMode | undefined;
  readonly name: string;
  readonly transport: ParticipantInfo['transport'];
  readonly format: StreamFormat;
  readonly redundancy: number;
  readonly talk: boolean;
  readonly listen: boolean;
  readonly admin: boolean;
  readonly udp?: UdpRequest | undefined;
  /** For the welcome. */
  readonly fallbacks?: readonly string[] | undefined;
}

/** From the room to a participant's connection. The welcome comes first, and nothing after `end`. */
export interface Link {
  /** An RTP packet, or bare PCM. It is never changed afterwards, and may be shared among links. */
  audio(bytes: Uint8Array): void;
  /** A `ServerMessage` as JSON. A periodic one may be left out for a slow reader. */
  text(json: string, periodic: boolean): void;
  /** Stop reading from the participant, or go on. */
  hold(held: boolean): void;
  end(code: string, message: string): void;
}

/** From a participant's connection to the room. */
export interface Seat {
  readonly welcome: Welcome;
  /** Lets its holder change or remove this participant. */
  readonly key: string;
  /** The room keeps the bytes, and may change them. */
  audio(bytes: Uint8Array): void;
  text(json: string): void;
  /** What the connection has measured, and its running total of dropped frames. */
  measured(rttMs: number | null, dropped: number): void;
  leave(): void;
}

export interface RoomInfo {
  readonly room: string;
  readonly mode: RoomMode;
  readonly participants: readonly (ParticipantInfo & ParticipantStats)[];
}

/** Any change also renews the lease of an RTP listener. */
export interface ParticipantChange {
  readonly room: string;
  readonly id: number;
  /** The participant's own key, or true for an administrator. */
  readonly authority: string | true;
  readonly muted?: boolean | undefined;
  readonly remove?: boolean | undefined;
}

export const COUNTERS = {
  joins: 'Participants admitted',
  refusals: 'Joins refused for a limit',
  packetsIn: 'Audio packets and messages accepted',
  packetsOut: 'Audio packets and messages sent',
  rejectedPackets: 'Packets that were malformed, unknown, forged, replayed or over the rate limit',
  droppedFrames: 'Frames that a listener was too slow to take',
  concealedFrames: 'Frames from talkers that were missing when due',
  blocks: 'Blocks that were due to be mixed',
  lateBlocks: 'Blocks that were finished after the next was due, or given up',
} as const;

/** Totals since the start. */
export type Counters = Record<keyof typeof COUNTERS, number>;

export const createCounters = (): Counters =>
  Object.fromEntries(Object.keys(COUNTERS).map((name) => [name, 0])) as Counters;

export interface RoomsStatus {
  readonly rooms: Readonly<Record<RoomMode, number>>;
  readonly participants: Readonly<Record<ParticipantInfo['transport'], number>>;
  /** For each thread, the share of one core that its rooms are using. */
  readonly loads: readonly number[];
  readonly counters: Counters;
}

/** What a room counts for in `crowding`. */
export const CROWDING_PER_ROOM = 0.02;

/** Refusals are `RoomError`s. */
export interface RoomService {
  /** The rooms that are here, by name. */
  readonly rooms: ReadonlyMap<string, unknown>;
  /** Ranks the places where a new room could go, least first: the load of a thread, and some for each room's growth. */
  readonly crowding: number;
  /** Opens the UDP ports, one for each thread, if they are not open yet. A join over UDP needs them. */
  listen(address: Address): Promise<Address[]>;
  /** A participant without a link has only UDP, and stays until it falls silent or is removed. */
  join(request: JoinRequest, link?: Link): Promise<Seat>;
  describe(room: string): Promise<RoomInfo>;
  change(change: ParticipantChange): Promise<void>;
  /** Ends a room that has begun again elsewhere. Its participants are told to join again. */
  evict(room: string): Promise<void>;
  status(): Promise<RoomsStatus>;
  /** Tells everybody, and refuses all joins from then on. */
  close(): Promise<void>;
}
