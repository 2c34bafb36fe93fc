// All that the routes know of rooms. A room may live in another thread, so only plain data crosses to it.
import type { EventEmitter } from 'node:events';
import type { Address } from '../platform/udp/socket.js';
import type { Preset } from '../transport/client/presets.js';
import type { StreamFormat } from '../transport/codecs/stream-format.js';
import type { BufferPolicy } from '../transport/playout/buffer-policy.js';
import { type ErrorFields, RoomError } from '../transport/protocol/errors.js';
import type {
  Ban,
  JoinMode,
  ParticipantInfo,
  ParticipantStats,
  RoomMode,
  RoomState,
  SettingsChange,
  TelephoneEvent,
  UdpTarget,
  Welcome,
} from '../transport/protocol/messages.js';
import type { Agreement, TelephoneOffer } from '../transport/sdp/telephone-offer.js';
import type { Caller, Right, Standing } from './rights.js';
import type { Holder } from './seats/holder.js';
import type { Ticket } from './seats/ticket.js';

export type { Address };

export const noSuchRoom = (): RoomError =>
  new RoomError('NO_SUCH_ROOM', 'nobody is in this room; it begins with its first participant');
export const noSuchParticipant = (id: number): RoomError =>
  new RoomError('NO_SUCH_PARTICIPANT', `nobody in this room has the id ${id}; they may have left`);
export const shuttingDown = (): RoomError =>
  new RoomError('SHUTTING_DOWN', 'the server is stopping; try again shortly');
export const recordingDisabled = (): RoomError =>
  new RoomError('RECORDING_DISABLED', 'this server does not record; start it with --record-dir');

/** What signalling says of the peer of a seat that has nothing but RTP. Hosts are IP addresses. */
export interface RtpPeer {
  /** Without it, audio goes to where the peer's packets come from. */
  readonly sendTo?: Address | undefined;
  /** Where packets with an SSRC of the peer's own come from, if not from `sendTo`. */
  readonly receiveFrom?: { readonly host: string; readonly port?: number | undefined } | undefined;
  readonly offer?: TelephoneOffer | undefined;
}

/** A seat that has nothing but RTP, after a change. */
export interface RtpSeat {
  readonly welcome: Welcome;
  readonly sendTo: Address | undefined;
  readonly agreement: Agreement | undefined;
}

export const KEY_CHOICES = ['receiveKey', 'sendKey', 'both'] as const;
export type KeyChoice = (typeof KEY_CHOICES)[number];

export interface UdpRequest extends RtpPeer {
  readonly srtp: boolean;
  /** Plain RTP cannot change its port merely by knowing its SSRC. */
  readonly pinned: boolean;
  /** The server's address as the participant reached it, for a UDP port that is bound to all addresses. */
  readonly reachedAt: string;
  /** The caller asked for that very address, so no NAT or proxy lies between. */
  readonly isDirect?: boolean;
  /**
   * The datagrams will come from a gateway on this machine, such as WebRTC's, so the welcome does not name the port. A
   * participant with a connection starts with its audio there.
   */
  readonly viaGateway?: boolean | undefined;
}

/** Which parts of a participant's streams follow the network. The others are as the caller fixed them. */
export interface Adaptation {
  readonly bitrate: boolean;
  readonly redundancy: boolean;
}

/** A join that has passed authentication. */
export interface JoinRequest {
  readonly room: string;
  /** Its delivery; by default the room's, which the first participant's sets. */
  readonly mode?: JoinMode | undefined;
  /** With `auto`: the codecs that it can play besides its own. */
  readonly decodes?: readonly string[] | undefined;
  /** These three set up a new room. Without `speakers` all talkers are heard. */
  readonly preferredMode?: RoomMode | undefined;
  readonly speakers?: number | undefined;
  readonly preset?: Preset | undefined;
  readonly name: string;
  readonly transport: ParticipantInfo['transport'];
  readonly format: StreamFormat;
  /** Of the mix that it gets, if that has more channels than `format`. */
  readonly mixFormat?: StreamFormat | undefined;
  readonly redundancy: number;
  /** As asked and as the token allows. An admin can overrule it: see `Participant.talk`. */
  readonly talk: boolean;
  readonly listen: boolean;
  readonly rights: readonly Right[];
  /** Undefined on a server without tokens. */
  readonly holder?: Holder | undefined;
  readonly muted?: boolean | undefined;
  /** For the server's buffer of this participant's audio. */
  readonly buffer?: BufferPolicy | undefined;
  readonly adapt?: Adaptation | undefined;
  /** Frames in each packet while the participant is not speaking. With `adapt`, the server chooses by default. */
  readonly bundle?: number | undefined;
  /** In a large room with `speakers`, it is told only of the participants that are listed. */
  readonly partialRoster?: boolean | undefined;
  /** It gets tickets, answers to its keepalives, and the metronome as a stream. */
  readonly resumable?: boolean | undefined;
  /** A genuine ticket for this room. */
  readonly resume?: Ticket | undefined;
  readonly telephoneEventPayloadType?: number | undefined;
  readonly udp?: UdpRequest | undefined;
  /** For the welcome. */
  readonly fallbacks?: readonly string[] | undefined;
}

export const mixFormatOf = ({ format, mixFormat = format }: JoinRequest): StreamFormat => mixFormat;

/** A participant's WebSocket or HTTP response, as the room sees it. The welcome comes first, and nothing after `end`. */
export interface Connection {
  /** An RTP packet, or bare PCM. The bytes are valid only during the call. */
  audio(bytes: Uint8Array): void;
  /** A `ServerMessage` as JSON. A periodic one may be left out for a slow reader. */
  text(json: string, periodic: boolean): void;
  /** Stop reading from the participant, or go on. */
  hold(held: boolean): void;
  end(reason: ErrorFields): void;
}

/** The result of a join. */
export interface Admission {
  readonly welcome: Welcome;
  /** Lets its holder change or remove this participant. */
  readonly key: string;
  /** Where its datagrams go, also if they come from a gateway. */
  readonly udp: UdpTarget | undefined;
}

export interface Membership extends Admission {
  /** The bytes are valid only during the call. `arrival` is now, unless they have waited on the way. */
  audio(bytes: Uint8Array, arrival?: number): void;
  text(json: string): void;
  /** What the connection has measured, and its running total of dropped frames. */
  measured(rttMs: number | null, dropped: number): void;
  leave(): void;
}

export interface RoomInfo extends RoomState {
  readonly room: string;
  readonly mode: RoomMode;
  readonly participants: readonly (ParticipantInfo & ParticipantStats & { readonly delivery: RoomMode })[];
}

export interface ParticipantRef {
  readonly room: string;
  readonly id: number;
  /** The participant's own key, or true for an administrator. */
  readonly authority: string | true;
}

/** A participant's own key allows `muted` and `remove`. The rest is for administrators. */
export interface SeatChange {
  readonly muted?: boolean | undefined;
  readonly remove?: boolean | undefined;
  readonly ban?: boolean | undefined;
  readonly gain?: number | undefined;
  readonly pinned?: boolean | undefined;
  readonly talk?: boolean | undefined;
}

/** Any change also renews the lease of an RTP listener. */
export type ParticipantChange = ParticipantRef & SeatChange;

/** An administrator's change to a whole room. */
export interface RoomChange extends SettingsChange {
  /** Mutes everybody, or lifts every administrator's mute. */
  readonly muted?: boolean | undefined;
  /** The `sub` of a token's holder. */
  readonly ban?: string | undefined;
  readonly unban?: string | undefined;
  /** The `id` of a ban. */
  readonly unbanId?: string | undefined;
}

/** What a room's record says about recording it. */
export interface RecordingWish {
  /** The take that is running, or was when the room was interrupted. */
  readonly take: string | undefined;
  readonly autoRecord: boolean;
}

export interface RecordingStart {
  readonly room: string;
  /** In ISO 8601. */
  readonly startedAt: string;
  /** A ring, for the records that rooms/recording/records.ts describes. */
  readonly memory: SharedArrayBuffer;
}

export interface RecordingStop {
  readonly room: string;
  /** Why the take has ended early, which everybody is told. */
  readonly failure?: string | undefined;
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

export interface RunnerStatus {
  readonly rooms: Readonly<Record<RoomMode, number>>;
  readonly participants: Readonly<Record<ParticipantInfo['transport'], number>>;
  /** For each thread, the share of one core that its rooms are using. */
  readonly loads: readonly number[];
  readonly counters: Counters;
}

export interface RoomsStatus extends RunnerStatus {
  /** Records with changes that the store has not taken. */
  readonly unsavedRecords: number;
}

/** The share of a core that is set aside for each room's growth when new rooms are placed. */
export const LOAD_PER_ROOM = 0.02;

/** The requests that only a running room can answer. Refusals are `RoomError`s. */
export interface RunningRoomCalls {
  describe(ref: { readonly room: string }): Promise<RoomInfo>;
  /** Gives an RTP seat a fresh SRTP key, by default for what it receives, under which that stream's numbering starts again. */
  rekey(ref: ParticipantRef & { readonly renew?: KeyChoice | undefined }): Promise<RtpSeat>;
  /** Tells an RTP seat of its peer's new address or offer. */
  redirect(ref: ParticipantRef & RtpPeer): Promise<RtpSeat>;
  /** Copies the talkers' audio into a ring until `stopRecording`, also if the room ends and begins again. */
  startRecording(start: RecordingStart): Promise<void>;
  stopRecording(stop: RecordingStop): Promise<void>;
}

export interface RoomCapacity {
  /** Ranks the places where a new room could go, least first: the load of a thread, and some for each room's growth. */
  readonly placementLoad: number;
  /** Opens the UDP ports, one for each thread, if they are not open yet. A join over UDP needs them. */
  listen(address: Address): Promise<Address[]>;
  /** Tells everybody, and refuses all joins from then on. */
  close(): Promise<void>;
}

/** In the main thread, and in order for each room. */
export interface RoomServiceEvents {
  /** Just before the first `joined`, and just after the last `left`. */
  began: [room: string];
  ended: [room: string];
  joined: [room: string, participant: ParticipantInfo, holder: Holder | undefined];
  /** `reason` is the code that the participant was told, unless it ended the connection itself. */
  left: [room: string, participant: ParticipantInfo, holder: Holder | undefined, reason: string | undefined];
  dtmf: [room: string, event: TelephoneEvent];
  takeBegan: [room: string, take: string];
  /** Its files are complete. */
  takeEnded: [room: string, take: string, reason: string];
  /** An admin has turned `autoRecord` on in a running room. */
  autoRecord: [room: string];
  /** The room has begun on another node, and is about to end here. */
  moved: [room: string];
}

export interface RoomService extends RunningRoomCalls, RoomCapacity {
  /** The rooms that are here, by name. */
  readonly rooms: ReadonlyMap<string, unknown>;
  readonly events: EventEmitter<RoomServiceEvents>;
  standingOf(room: string, caller: Caller): Promise<Standing>;
  /** A participant without a connection has only UDP, and stays until it falls silent or is removed. */
  join(request: JoinRequest, connection?: Connection): Promise<Membership>;
  /** An admin's changes resolve once they are stored and in force. They also reach a room that has ended. */
  change(change: ParticipantChange): Promise<void>;
  changeRoom(change: RoomChange & { readonly room: string }): Promise<void>;
  bans(room: string): Promise<Ban[]>;
  recordingOf(room: string): Promise<RecordingWish>;
  /** Stores that a take has begun or ended. */
  noteTake(room: string, take: string, isRunning: boolean): Promise<void>;
  /** Ends a room that has begun again elsewhere. Its participants are told to join again. */
  evict(room: string): Promise<void>;
  /** Writes the running rooms' records again, for a store that may have lost them. */
  saveRecords(): void;
  status(): Promise<RoomsStatus>;
}
