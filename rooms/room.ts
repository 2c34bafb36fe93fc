import { dropOldest } from '../common/drop-oldest.js';
import type { Tempo } from '../dsp/metronome.js';
import type { FaderSetting } from '../dsp/mixer.js';
import type { RoomError } from '../transport/protocol/errors.js';
import type {
  ChatMessage,
  RoomMode,
  RoomSettings,
  RoomState,
  ServerMessage,
  TelephoneEvent,
} from '../transport/protocol/messages.js';
import type { RtpPacket } from '../transport/rtp/packet.js';
import type { CpuBudget } from './admission/cpu-budget.js';
import { Roster } from './control/roster.js';
import { Delivery } from './delivery/index.js';
import type { Participant } from './participants/participant.js';
import { isAllowed } from './rights.js';
import type { RunnerEvent, Seating } from './runner.js';
import { type Ruling, Seat } from './seats/seat.js';
import { issueTicket } from './seats/ticket-issue.js';
import { type Counters, type JoinRequest, noSuchParticipant } from './service.js';
import { SpeakerSelector } from './speakers/selector.js';

/** Beyond this many entries in a room's table of seats, the oldest is forgotten. */
const MAX_SEAT_ENTRIES = 5000;
/** Chat messages that a newcomer gets. */
const RECENT_CHAT_LENGTH = 50;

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
  report(event: RunnerEvent): void;
  log(fields: Record<string, unknown>, message: string): void;
}

/** Gets a copy of the audio that talkers send, except while they are muted. The bytes are valid only during a call. */
export interface RoomTap {
  /** In ISO 8601. */
  readonly startedAt: string;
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
  readonly mode: RoomMode;
  readonly settings: RoomSettings;
  readonly host: RoomHost;
}

/** A room's participants, their seats, and the shared settings. */
export class Room {
  /** The delivery of a participant that asks for none. */
  readonly mode: RoomMode;
  readonly audio: Delivery;
  readonly name: string;
  readonly host: RoomHost;
  readonly roster: Roster;
  /** Undefined in a room where all talkers are heard. */
  speakers: SpeakerSelector | undefined;
  state: RoomState;
  speaking: readonly number[] = [];
  tap: RoomTap | undefined;
  /** Why the room is not being recorded although it should be. Each who comes is told. */
  recordingFailure: ServerMessage | undefined;
  readonly recentChat: ChatMessage[] = [];
  private readonly occupants = new Map<number, Participant>();
  /** Taken and vacant, by their numbers and by the ids that their participants have had. */
  private readonly seats = new Map<number, Seat>();

  constructor({ name, mode, settings, host }: RoomSetup) {
    this.mode = mode;
    this.name = name;
    this.host = host;
    this.roster = new Roster(settings.speakers !== null);
    this.speakers = this.selectorFor(settings.speakers);
    this.state = { ...settings, recording: false, metronome: null };
    this.audio = new Delivery(this);
  }

  get participants(): ReadonlyMap<number, Participant> {
    return this.roster.participants;
  }

  add(participant: Participant): void {
    this.occupants.set(participant.seat.number, participant);
    this.roster.add(participant);
    this.audio.add(participant);
  }

  remove(participant: Participant): void {
    this.occupants.delete(participant.seat.number);
    this.roster.remove(participant);
    this.audio.remove(participant);
    this.tap?.left(participant);
  }

  occupantOf(seat: number): Participant | undefined {
    return this.occupants.get(seat);
  }

  /** The seat that admission has chosen: as it was left, or as the ticket describes it, or new. */
  takeSeat({ resume, muted }: JoinRequest, { id, seat: number, ruling, mutedAllAt }: Seating): Seat {
    const known = this.occupantOf(number)?.seat ?? this.seats.get(number);
    const seat = known ?? new Seat(number);
    if (!known && resume) {
      Object.assign(seat, { mutedBySelf: resume.mutedBySelf, hand: resume.hand === true });
      for (const [other, gain, pan] of resume.faders) seat.setFader(other, { gain, pan });
    }
    Object.assign(seat, { ruling, mutedAllAt, mutedBySelf: muted ?? (resume !== undefined && seat.mutedBySelf) });
    this.seats.delete(number);
    dropOldest(this.seats.set(id, seat).set(number, seat), MAX_SEAT_ENTRIES);
    return seat;
  }

  /** The seat of the participant who has this id, or who had it before its connection ended. */
  findSeat(id: number): Seat {
    const seat = this.participants.get(id)?.seat ?? this.seats.get(id);
    if (seat) return seat;
    throw noSuchParticipant(id);
  }

  setMutedBySelf(participant: Participant, muted: boolean): void {
    const { seat, muted: before } = participant;
    if (seat.mutedBySelf === muted) return;
    seat.mutedBySelf = muted;
    this.renewTicket(participant);
    this.announceMute(participant, before);
  }

  /** Puts a participant under what the room's record now says. */
  setRuling(participant: Participant, ruling: Ruling): void {
    const { seat, muted, talk } = participant;
    seat.ruling = ruling;
    if (participant.talk !== talk) {
      seat.hand = false;
      participant.talking = false;
      this.audio.mixer.listeners.applyFaders(participant);
      if (participant.talk) this.tap?.unmuted(participant);
    }
    if (participant.request.resumable) participant.tell({ type: 'ticket', ticket: issueTicket(participant, this) });
    this.roster.announce(participant, { type: 'updated', participant: participant.info });
    this.announceMute(participant, muted);
  }

  setHand(participant: Participant, raised: boolean): void {
    if (participant.seat.hand === raised) return;
    participant.seat.hand = raised;
    this.renewTicket(participant);
    if (raised) this.list(participant);
    this.roster.announce(participant, { type: 'updated', participant: participant.info });
  }

  chat({ id, seat, request }: Participant, text: string): void {
    const message = { id, seat: seat.number, name: request.name, text };
    if (this.state.chatHistory && this.recentChat.push(message) > RECENT_CHAT_LENGTH) this.recentChat.shift();
    this.roster.broadcast({ type: 'chat', ...message });
  }

  applySettings(settings: RoomSettings): void {
    const { speakers, locked, preset } = this.state;
    if (!settings.chatHistory) this.recentChat.length = 0;
    if (settings.speakers !== speakers) this.setSpeakers(settings.speakers);
    this.setState(settings);
    if (settings.speakers === speakers && settings.locked === locked && settings.preset === preset) return;
    for (const participant of this.participants.values()) this.renewTicket(participant);
  }

  /** Sets how a listener hears a seat. Throws if there is no CPU for it. */
  setFader(listener: Participant, seat: number, setting: FaderSetting): void {
    this.audio.mixer.listeners.setFader(listener, seat, setting);
    listener.seat.setFader(seat, setting);
    this.renewTicket(listener);
  }

  setMetronome(tempo: Tempo | null): void {
    this.audio.setMetronome(tempo);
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
    if (tap) this.recordingFailure = undefined;
    this.setState({ recording: tap !== undefined, recordingSince: tap?.startedAt });
  }

  /** Has the participant get a new ticket at the next housekeeping. */
  renewTicket(participant: Participant): void {
    if (participant.request.resumable) participant.ticketDue = -Infinity;
  }

  /** A muted caller's keys, which may be a PIN, reach only the administrators. */
  reportTelephoneEvent(caller: Participant, event: Omit<TelephoneEvent, 'id'>): void {
    const message = { type: 'dtmf', id: caller.id, ...event } as const;
    this.host.report({ type: 'dtmf', room: this.name, event: { id: caller.id, ...event } });
    if (!caller.muted) return this.roster.broadcast(message);
    for (const other of this.participants.values()) if (isAllowed(other.request, 'admin')) other.tell(message);
  }

  /** Periodic work. `turn` counts up to `HOUSEKEEPING_TURNS`, so that a large room's messages do not delay a block. */
  housekeep(now: number, turn: number): void {
    const hasTurn = (participant: Participant): boolean => participant.turn === turn;
    this.tap?.tick(now);
    this.announceSpeakers(now);
    this.roster.sendStats(() => this.statsSubjects(), hasTurn);
    for (const participant of this.participants.values()) {
      if (now < participant.ticketDue || (this.roster.isLarge && !hasTurn(participant))) continue;
      participant.tell({ type: 'ticket', ticket: issueTicket(participant, this) });
    }
    this.audio.housekeep(now, turn);
  }

  private speakerSelected(speaker: Participant): void {
    this.list(speaker);
    this.audio.mixer.listeners.speakerSelected(speaker);
  }

  private setSpeakers(places: number | null): void {
    if (this.speakers && places !== null) return void (this.speakers.places = places);
    for (const contender of [...(this.speakers?.selected ?? [])]) this.speakers?.release(contender, this.host.now());
    this.speakers = this.selectorFor(places);
    this.roster.allowPartial(places !== null);
    // A talker costs more where all are heard, so each must fit the CPU budget again.
    if (places === null) for (const participant of this.participants.values()) participant.talking = false;
  }

  private selectorFor(places: number | null): SpeakerSelector | undefined {
    return places === null ? undefined : new SpeakerSelector(places, (speaker) => this.speakerSelected(speaker));
  }

  /** Shows a participant in partial rosters. Speakers and raised hands keep their places there. */
  private list(participant: Participant): void {
    const isSpeaker = (other: Participant): boolean =>
      this.speakers?.selected.some((speaker) => speaker.participant === other) ?? false;
    this.roster.list(participant, (other) => other === participant || other.seat.hand || isSpeaker(other));
  }

  private announceMute(participant: Participant, before: boolean): void {
    const { id, muted } = participant;
    if (muted === before) return;
    if (!muted) this.tap?.unmuted(participant);
    this.roster.announce(participant, { type: 'muted', id, muted });
  }

  private announceSpeakers(now: number): void {
    this.speakers?.expire(now);
    const ids = this.speakers?.speaking(now) ?? [];
    if (ids.join() === this.speaking.join()) return;
    this.speaking = ids;
    this.roster.broadcast({ type: 'speaking', ids });
  }

  /** All who may talk; in a large room only the speakers, or those whose audio has begun. */
  private statsSubjects(): Participant[] {
    const { isLarge } = this.roster;
    if (isLarge && this.speakers) return this.speakers.selected.map(({ participant }) => participant);
    return [...this.participants.values()].filter(({ talk, talking }) => (isLarge ? talking : talk));
  }
}
