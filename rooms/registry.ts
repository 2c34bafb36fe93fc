import { randomInt } from 'node:crypto';
import type { Clock } from '../common/clock.js';
import { dropOldest } from '../common/drop-oldest.js';
import type { RoomError } from '../transport/protocol/errors.js';
import { CpuBudget } from './admission/cpu-budget.js';
import type { RoomLimits } from './admission/limits.js';
import type { AudioIntake } from './participants/audio-intake.js';
import type { Participant } from './participants/participant.js';
import type { DatagramPort } from './paths/udp-endpoint.js';
import type { Room, RoomHost, RoomTap } from './room.js';
import { Scheduler } from './scheduler.js';
import type { RoomMemory } from './seats/room-memory.js';
import { createCounters } from './service.js';

/** The memories of so many rooms that have ended are kept. Beyond it, the oldest is forgotten. */
export const MAX_ENDED_ROOMS = 1000;

export interface RegistryOptions {
  readonly limits: RoomLimits;
  /** Signs tickets. */
  readonly secret?: string | undefined;
  readonly log: (fields: Record<string, unknown>, message: string) => void;
  /** A room has gained or lost a participant. With the last, `hasRulings` says that it should begin here again. */
  readonly onSize?: (room: string, participants: number, hasRulings: boolean) => void;
}

/** The rooms and participants of one thread, from their entry to their removal. */
export class Registry implements RoomHost {
  readonly rooms = new Map<string, Room>();
  readonly stays = new Map<Participant, { readonly room: Room; readonly intake: AudioIntake }>();
  /** By the names of the rooms that are being recorded. A tap outlasts its room, for those who reconnect. */
  readonly taps = new Map<string, RoomTap>();
  readonly counters = createCounters();
  readonly budget: CpuBudget;
  readonly secret: string;
  readonly log: RoomHost['log'];
  udp: DatagramPort | undefined;
  private readonly options: RegistryOptions;
  private readonly clock: Clock;
  private readonly scheduler: Scheduler;
  private readonly ended = new Map<string, { readonly memory: RoomMemory; readonly until: number }>();

  constructor(options: RegistryOptions, clock: Clock) {
    this.options = options;
    this.clock = clock;
    this.secret = options.secret ?? '';
    this.log = options.log;
    this.budget = new CpuBudget(options.limits.cpuBudget, clock.now());
    this.scheduler = new Scheduler({
      clock,
      host: this,
      rooms: this.rooms,
      udp: () => this.udp,
      housekeep: (now, turn) => this.housekeep(now, turn),
    });
  }

  now(): number {
    return this.clock.now();
  }

  reschedule(): void {
    this.scheduler.plan();
  }

  /** What is left of a room that has ended. */
  memoryOf(name: string): RoomMemory | undefined {
    const ended = this.ended.get(name);
    return ended && this.now() < ended.until ? ended.memory : undefined;
  }

  /** Keeps the memory of a room that nobody is in. */
  remember(name: string, memory: RoomMemory): void {
    this.ended.delete(name);
    memory.endRoom();
    if (memory.lifeMs > 0)
      dropOldest(this.ended.set(name, { memory, until: this.now() + memory.lifeMs }), MAX_ENDED_ROOMS);
  }

  /** For an id or an SSRC. Under 2^31, which is all that ffmpeg's -ssrc takes. */
  freeNumber(room: Room): number {
    for (;;) {
      const number = randomInt(1, 2 ** 31);
      if (!room.participants.has(number) && !room.memory.seatOf(number) && !this.udp?.handlers.has(number))
        return number;
    }
  }

  add(participant: Participant, room: Room, intake: AudioIntake): void {
    const { transport, format } = participant.request;
    this.stays.set(participant, { room, intake });
    this.rooms.set(room.name, room);
    this.ended.delete(room.name);
    room.setTap(this.taps.get(room.name));
    room.add(participant);
    if (participant.udp) this.udp?.handlers.set(participant.ssrc, intake.takeDatagram.bind(intake));
    this.counters.joins++;
    this.options.onSize?.(room.name, room.participants.size, false);
    this.scheduler.plan();
    this.log({ room: room.name, id: participant.id, mode: room.mode, transport, codec: format.codec }, 'joined');
  }

  /** The connection has ended. The participant stays for as long as much of its audio is waiting. */
  leave(participant: Participant): void {
    participant.connection = undefined;
    participant.leaving = true;
    if (this.stays.get(participant)?.room.hasBacklog(participant) === false) this.expel(participant);
  }

  expelAll(participants: readonly Participant[], reason: RoomError): void {
    // All connections end first, or each would be told of every other's leaving.
    for (const participant of participants) participant.endConnection(reason);
    for (const participant of participants) this.expel(participant, reason);
  }

  /** With `replaced`, its seat is about to be taken again, and the room goes on even if it is empty now. */
  expel(participant: Participant, reason?: RoomError, replaced = false): void {
    const room = this.stays.get(participant)?.room;
    if (!room) return;
    const { seat, request } = participant;
    this.stays.delete(participant);
    this.budget.release(participant);
    if (reason) participant.endConnection(reason);
    if (participant.udp) this.udp?.handlers.delete(participant.ssrc);
    room.remove(participant);
    seat.vacatedAt = this.now();
    if (!request.resumable && !seat.holder?.personal) room.memory.forget(seat);
    this.log({ room: room.name, ...participant.stats, reason: reason?.code }, 'left');
    if (replaced) return;
    const { size } = room.participants;
    if (size === 0) this.end(room);
    this.options.onSize?.(room.name, size, size === 0 && (room.memory.hasRulings || room.tap !== undefined));
  }

  private end(room: Room): void {
    this.rooms.delete(room.name);
    this.remember(room.name, room.memory);
    this.scheduler.plan();
    if (this.rooms.size === 0) this.budget.clear(this.now());
  }

  private housekeep(now: number, turn: number): void {
    this.udp?.checkCongestion();
    this.budget.update(now);
    for (const [participant, { intake }] of this.stays) {
      intake.expire(now);
      const timeout = participant.leaving ? undefined : participant.checkSilence(this.options.limits, now);
      if (timeout) this.expel(participant, timeout);
      else if (participant.leaving) this.leave(participant);
    }
    for (const room of this.rooms.values()) room.housekeep(now, turn);
  }
}
