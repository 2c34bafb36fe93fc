import type { Tempo } from '../dsp/metronome.js';
import type { FaderSetting } from '../dsp/mixer.js';
import type { StreamAdvice } from '../transport/adaptation/advice.js';
import { RoomError } from '../transport/protocol/errors.js';
import type { RoomMode, RoomState, TelephoneEvent } from '../transport/protocol/messages.js';
import type { RtpPacket } from '../transport/rtp/packet.js';
import type { CpuBudget } from './admission/cpu-budget.js';
import { Roster } from './control/roster.js';
import type { Participant } from './participants/participant.js';
import { issueTicket } from './participants/welcome.js';
import type { RoomMemory } from './seats/room-memory.js';
import type { Seat } from './seats/seat.js';
import type { Counters, JoinRequest } from './service.js';
import { SpeakerSelector } from './speakers/selector.js';

export const MIX_RATE = 48000;
/** Samples in a block. A room halves it for participants with shorter frames. */
export const MIX_BLOCK = 128;
export const MIX_BLOCK_MS = (1000 * MIX_BLOCK) / MIX_RATE;
/** Housekeeping runs ten times a second, and each participant gets `stats` in one of those turns. */
export const HOUSEKEEPING_TURNS = 10;

export const noSuchRoom = (): RoomError =>
  new RoomError('NO_SUCH_ROOM', 'nobody is in this room; it begins with its first participant');

/** What a room needs from the thread that runs it. */
export interface RoomHost {
  readonly counters: Counters;
  readonly budget: CpuBudget;
  /** Signs tickets. */
  readonly secret: string;
  now(): number;
  expel(participant: Participant, reason: RoomError): void;
  /** A room's `blockDue` has moved closer. */
  reschedule(): void;
  log(fields: Record<string, unknown>, message: string): void;
}

/** Gets a copy of the audio that talkers send, except while they are muted. The bytes are valid only during a call. */
export interface RoomTap {
  /** Each well-formed packet as it arrives, whether or not it is in time to be heard. */
  packet(talker: Participant, packet: RtpPacket, arrival: number): void;
  /** The audio of a `pcm` talker as it is played: `count` interleaved samples at `MIX_RATE`, from `time` on. */
  samples(talker: Participant, samples: Float32Array, count: number, time: number): void;
  unmuted(talker: Participant): void;
  left(participant: Participant): void;
  /** At each housekeeping. */
  tick(now: number): void;
}

export interface RoomSetup {
  readonly name: string;
  readonly speakers: number | null;
  readonly memory: RoomMemory;
  readonly host: RoomHost;
}

/** What all rooms have: participants, their seats, and the shared settings. A subclass moves the audio. */
export abstract class Room {
  abstract readonly mode: RoomMode;
  readonly name: string;
  readonly memory: RoomMemory;
  readonly host: RoomHost;
  readonly roster: Roster;
  /** Undefined in a room where all talkers are heard. */
  readonly speakers: SpeakerSelector | undefined;
  state: RoomState;
  speaking: readonly number[] = [];
  /** When `runBlock` is next to be called; Infinity for a room that needs no blocks. */
  blockDue = Infinity;
  tap: RoomTap | undefined;
  private readonly occupants = new Map<number, Participant>();

  constructor({ name, speakers, memory, host }: RoomSetup) {
    this.name = name;
    this.memory = memory;
    this.host = host;
    this.roster = new Roster(speakers !== null);
    this.speakers = speakers === null ? undefined : new SpeakerSelector(speakers, (who) => this.speakerSelected(who));
    this.state = { speakers, locked: memory.locked, recording: false, metronome: null };
  }

  get participants(): ReadonlyMap<number, Participant> {
    return this.roster.participants;
  }

  /** Whether a packet must be handled as it arrives, and cannot wait for the next block. */
  abstract readonly forwardsAtOnce: boolean;
  abstract readonly mixAheadMs: number;

  /** Takes a talker's packet of audio, which is valid only during the call. False if it is malformed. */
  abstract receive(talker: Participant, packet: RtpPacket, arrival: number): boolean;

  /** Notes a packet that takes a sequence number but is not to be heard, so that it is not taken for a lost one. */
  abstract passOver(sender: Participant, packet: RtpPacket, arrival: number): void;

  abstract receivePcm(talker: Participant, bytes: Uint8Array, arrival: number): void;

  /** Makes and sends the block that plays from `time` on, after giving up `missedSamples`. Returns its samples. */
  abstract runBlock(time: number, missedSamples: number): number;

  /** Estimates, as shares of a core, of what it adds that one more participant listens, and that it talks. */
  abstract listeningCost(request: JoinRequest): number;
  abstract talkingCost(request: JoinRequest, marksLevels: boolean): number;

  /** Takes what a listener advises for the stream that it gets from `sourceId`. */
  abstract takeAdvice(listener: Participant, sourceId: number, advice: StreamAdvice): void;

  /** Whether so much of this participant's audio is waiting that it should stay until that has played. */
  abstract hasBacklog(participant: Participant): boolean;

  /** Starts the numbering of the room's own stream to this participant again. */
  abstract restartStream(listener: Participant): void;

  add(participant: Participant): void {
    this.occupants.set(participant.seat.number, participant);
    this.roster.add(participant);
  }

  remove(participant: Participant): void {
    this.occupants.delete(participant.seat.number);
    this.roster.remove(participant);
    this.tap?.left(participant);
  }

  occupantOf(seat: number): Participant | undefined {
    return this.occupants.get(seat);
  }

  /** The seat of the participant who has this id, or who had it before its connection ended. */
  findSeat(id: number): Seat {
    const seat = this.participants.get(id)?.seat ?? this.memory.seatOf(id);
    if (seat) return seat;
    throw new RoomError('NO_SUCH_PARTICIPANT', `nobody in this room has the id ${id}; they may have left`);
  }

  setMuted(seat: Seat, muted: boolean, byAdmin: boolean): void {
    const field = byAdmin ? 'mutedByAdmin' : 'mutedBySelf';
    if (seat[field] === muted) return;
    const participant = this.occupantOf(seat.number);
    const before = participant?.muted;
    seat[field] = muted;
    if (!participant) return;
    if (!participant.muted) this.tap?.unmuted(participant);
    if (byAdmin) this.seatChanged(seat);
    else this.renewTicket(participant);
    if (participant.muted !== before) this.roster.announce(participant, { type: 'muted', id: participant.id, muted });
  }

  /** An administrator has changed a seat. */
  seatChanged(seat: Seat): void {
    const participant = this.occupantOf(seat.number);
    if (!participant) return;
    if (participant.request.resumable) participant.tell({ type: 'ticket', ticket: issueTicket(participant, this) });
    this.roster.announce(participant, { type: 'updated', participant: participant.info });
  }

  /** Sets how a listener hears a seat. Throws if there is no CPU for it. */
  setFader(listener: Participant, seat: number, setting: FaderSetting): void {
    listener.seat.setFader(seat, setting);
    this.renewTicket(listener);
  }

  setMetronome(tempo: Tempo | null): void {
    this.setState({ metronome: tempo });
    for (const participant of this.participants.values()) this.renewTicket(participant);
  }

  setState(change: Partial<RoomState>): void {
    const state = { ...this.state, ...change };
    if (JSON.stringify(state) === JSON.stringify(this.state)) return;
    this.state = state;
    this.roster.broadcast({ type: 'state', state });
  }

  /** Begins or ends recording, and tells everybody. */
  setTap(tap: RoomTap | undefined): void {
    this.tap = tap;
    this.setState({ recording: tap !== undefined });
  }

  /** Has the participant get a new ticket at the next housekeeping. */
  renewTicket(participant: Participant): void {
    if (participant.request.resumable) participant.ticketDue = -Infinity;
  }

  /** A muted caller's keys, which may be a PIN, reach only the administrators. */
  reportTelephoneEvent(caller: Participant, event: Omit<TelephoneEvent, 'id'>): void {
    const message = { type: 'dtmf', id: caller.id, ...event } as const;
    if (!caller.muted) return this.roster.broadcast(message);
    for (const other of this.participants.values()) if (other.request.admin) other.tell(message);
  }

  /** Periodic work. `turn` counts up to `HOUSEKEEPING_TURNS`, so that a large room's messages do not delay a block. */
  housekeep(now: number, turn: number): void {
    const hasTurn = ({ id }: Participant): boolean => id % HOUSEKEEPING_TURNS === turn;
    this.tap?.tick(now);
    this.announceSpeakers(now);
    this.roster.sendStats(() => this.statsSubjects(), hasTurn);
    for (const participant of this.participants.values()) {
      if (now < participant.ticketDue || (this.roster.isLarge && !hasTurn(participant))) continue;
      participant.tell({ type: 'ticket', ticket: issueTicket(participant, this) });
    }
  }

  protected speakerSelected(speaker: Participant): void {
    const isSpeaker = (other: Participant): boolean =>
      this.speakers?.selected.some(({ participant }) => participant === other) ?? false;
    this.roster.list(speaker, isSpeaker);
  }

  /** The next time on the grid of blocks that all of a thread's rooms share, so that one wake-up serves them all. */
  protected startBlocks(): void {
    this.blockDue = Math.ceil(this.host.now() / MIX_BLOCK_MS) * MIX_BLOCK_MS;
    this.host.reschedule();
  }

  private announceSpeakers(now: number): void {
    if (!this.speakers) return;
    this.speakers.expire(now);
    const ids = this.speakers.speaking(now);
    if (ids.join() === this.speaking.join()) return;
    this.speaking = ids;
    this.roster.broadcast({ type: 'speaking', ids });
  }

  /** All who may talk; in a large room only the speakers, or those whose audio has begun. */
  private statsSubjects(): Participant[] {
    const { isLarge } = this.roster;
    if (isLarge && this.speakers) return this.speakers.selected.map(({ participant }) => participant);
    return [...this.participants.values()].filter(({ request, talking }) => (isLarge ? talking : request.talk));
  }
}
