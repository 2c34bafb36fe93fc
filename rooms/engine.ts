import { randomInt } from 'node:crypto';
import { RoomError } from '../transport/protocol/errors.js';
import { BlockClock } from '../platform/timers/block-clock.js';
import { type Applicant, CpuBudget } from './admission/cpu-budget.js';
import { Intake } from './participants/intake.js';
import { overLimit, type RoomLimits } from './admission/limits.js';
import { MIX_BLOCK_MS, MixRoom } from './mix/mix-room.js';
import { Participant } from './participants/participant.js';
import { RelayRoom } from './relay/relay-room.js';
import { noSuchRoom, type Room } from './room.js';
import { isSameKey } from '../platform/same-key.js';
import { createCounters, CROWDING_PER_ROOM } from './service.js';
import type * as Service from './service.js';
import { UdpEndpoint } from './paths/udp-endpoint.js';
import { UdpPeer } from './paths/udp-path.js';
import { welcomeFor } from './participants/welcome.js';

const CHORE_MS = 100;
const CHORES_PER_STATS = 10;

export interface EngineOptions {
  readonly limits: RoomLimits;
  /** The address that participants are told to send UDP to. */
  readonly publicHost?: string | undefined;
  readonly log: (fields: Record<string, unknown>, message: string) => void;
  /** A room has gained or lost a participant. */
  readonly onSize?: (room: string, participants: number) => void;
}

/** Runs a function now, and gives its result or its error as a promise. */
const promised = <Result>(work: () => Result): Promise<Result> => new Promise((resolve) => resolve(work()));

const costsOf = (request: Service.JoinRequest, room: Room): [listening: number, talking: number] => [
  room.listeningCost(request),
  request.talk ? room.talkingCost(request) : 0,
];

/** All rooms of one thread, with their clock and their UDP port. Nothing runs while there is no room. */
export class RoomEngine implements Service.RoomService {
  private readonly options: EngineOptions;
  readonly rooms = new Map<string, Room>();
  private readonly mixRooms = new Set<MixRoom>();
  private readonly roomOf = new Map<Participant, Room>();
  private readonly counters = createCounters();
  private readonly budget: CpuBudget;
  private opening: Promise<UdpEndpoint> | undefined;
  private udp: UdpEndpoint | undefined;
  private clock: BlockClock | undefined;
  private chores: NodeJS.Timeout | undefined;
  private choreCount = 0;
  private closed = false;

  constructor(options: EngineOptions) {
    this.options = options;
    this.budget = new CpuBudget(options.limits.cpuBudget);
  }

  get crowding(): number {
    return this.budget.expectedLoad + CROWDING_PER_ROOM * this.rooms.size;
  }

  async listen(address: Service.Address): Promise<Service.Address[]> {
    this.checkOpen();
    this.opening ??= UdpEndpoint.open(address, this.counters, this.budget.meter);
    try {
      this.udp = await this.opening;
    } catch (error) {
      this.opening = undefined;
      throw error;
    }
    return [this.udp.address];
  }

  join(request: Service.JoinRequest, link?: Service.Link): Promise<Service.Seat> {
    return new Promise((resolve, reject) => {
      // What is refused for another reason need not wait for the budget.
      const asked = this.roomFor(request);
      const applicant: Applicant = {
        cost: () => costsOf(request, this.rooms.get(request.room) ?? asked).reduce((sum, cost) => sum + cost),
        admit: () => resolve(promised(() => this.enter(request, link))),
        refuse: (error) => {
          this.counters.refusals++;
          reject(error);
        },
      };
      this.budget.apply(applicant, performance.now());
    });
  }

  describe(name: string): Promise<Service.RoomInfo> {
    return promised(() => {
      const { mode, participants } = this.find(name);
      return {
        room: name,
        mode,
        participants: [...participants.values()].map(({ info, stats }) => ({ ...info, ...stats })),
      };
    });
  }

  change({ room: name, id, authority, muted, remove }: Service.ParticipantChange): Promise<void> {
    return promised(() => {
      const room = this.find(name);
      const participant = room.find(id);
      if (authority !== true && !isSameKey(authority, participant.key)) {
        throw new RoomError('FORBIDDEN', "this needs the participant's key, or a token with the admin right");
      }
      participant.renewedAt = performance.now();
      if (muted !== undefined) room.setMuted(participant, muted, authority === true);
      if (remove) this.remove(participant, new RoomError('REMOVED', 'you were removed from the room'));
    });
  }

  evict(name: string): Promise<void> {
    const reason = new RoomError('ROOM_MOVED', 'the room has moved to another node; join again');
    return promised(() => this.removeAll([...(this.rooms.get(name)?.participants.values() ?? [])], reason));
  }

  status(): Promise<Service.RoomsStatus> {
    const participants = { websocket: 0, udp: 0, http: 0 };
    for (const { request } of this.roomOf.keys()) participants[request.transport]++;
    const rooms = { mix: this.mixRooms.size, relay: this.rooms.size - this.mixRooms.size };
    return Promise.resolve({ rooms, participants, loads: [this.budget.meter.load], counters: { ...this.counters } });
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    this.removeAll([...this.roomOf.keys()], new RoomError('SHUTTING_DOWN', 'the server is stopping; join again'));
    await (await this.opening?.catch(() => undefined))?.close();
  }

  private get endpoint(): UdpEndpoint {
    if (!this.udp) throw new Error('the UDP port is not open');
    return this.udp;
  }

  private checkOpen(): void {
    if (this.closed) throw new RoomError('SHUTTING_DOWN', 'the server is stopping; try again shortly');
  }

  private find(name: string): Room {
    const room = this.rooms.get(name);
    if (!room) throw noSuchRoom();
    return room;
  }

  private roomFor({ room: name, mode, format }: Service.JoinRequest): Room {
    this.checkOpen();
    const existing = this.rooms.get(name);
    if (existing && mode && mode !== existing.mode) {
      throw new RoomError('MODE_CONFLICT', `this needs a ${mode} room, and the room is in ${existing.mode} mode`);
    }
    const room = existing ?? (mode === 'relay' ? new RelayRoom(name) : new MixRoom(name, this.counters));
    if (room.mode === 'relay' && format.codec === 'pcm') {
      throw new RoomError(
        'MODE_CONFLICT',
        'a relay room passes on packets, and pcm has none; use celt, opus, L16 or L24',
      );
    }
    const census = { rooms: this.rooms.size, participants: this.roomOf.size, roomSize: room.participants.size };
    const refusal = overLimit(this.options.limits, census);
    if (!refusal) return room;
    this.counters.refusals++;
    throw refusal;
  }

  private enter(request: Service.JoinRequest, link: Service.Link | undefined): Service.Seat {
    const room = this.roomFor(request);
    const id = this.freeNumber(room);
    // Where packets are not passed on, a second number that only its owner knows makes plain RTP harder to forge.
    const ssrc = request.udp && room.mode === 'mix' ? this.freeNumber(room) : id;
    const peer = request.udp && new UdpPeer(this.endpoint, request.udp);
    const participant = new Participant({ id, ssrc, request, link, peer, counters: this.counters });
    const [listening, talking] = costsOf(request, room);
    room.add(participant);
    this.budget.provideFor(participant, listening, talking, performance.now());
    this.register(participant, room);
    return this.seat(participant, room);
  }

  /** Under 2^31, which is all that ffmpeg's -ssrc takes. */
  private freeNumber(room: Room): number {
    for (;;) {
      const number = randomInt(1, 2 ** 31);
      if (!room.participants.has(number) && !this.udp?.handlers.has(number)) return number;
    }
  }

  private register(participant: Participant, room: Room): void {
    const { transport, format } = participant.request;
    this.roomOf.set(participant, room);
    this.rooms.set(room.name, room);
    this.counters.joins++;
    this.options.onSize?.(room.name, room.participants.size);
    this.chores ??= setInterval(() => this.doChores(), CHORE_MS);
    if (room instanceof MixRoom) {
      this.mixRooms.add(room);
      this.clock ??= new BlockClock({
        periodMs: MIX_BLOCK_MS,
        onBlock: (time, missed) => this.mix(time, missed),
        inputPending: (turnsWaited) => this.udp?.isWorthWaitingFor(turnsWaited) ?? false,
      });
    }
    this.options.log(
      { room: room.name, id: participant.id, mode: room.mode, transport, codec: format.codec },
      'joined',
    );
  }

  private seat(participant: Participant, room: Room): Service.Seat {
    const intake = new Intake(room, participant, this.counters, this.budget);
    const { udp } = participant.request;
    if (udp) this.endpoint.handlers.set(participant.ssrc, intake.takeDatagram.bind(intake));
    const take = (message: Uint8Array | string): void => {
      const fault = participant.link && intake.takeMessage(message);
      if (fault) this.remove(participant, fault);
    };
    const welcome = welcomeFor(participant, room, udp && this.advertised(udp));
    participant.link?.text(JSON.stringify(welcome), false);
    return {
      welcome,
      key: participant.key,
      audio: take,
      text: take,
      measured: (rttMs, dropped) => participant.measured(rttMs, dropped),
      leave: () => {
        participant.link = undefined;
        participant.leaving = true;
        this.removeIfDone(participant, room, performance.now());
      },
    };
  }

  private advertised({ reachedAt }: Service.UdpRequest): Service.Address {
    const { host, port } = this.endpoint.address;
    return { host: this.options.publicHost ?? (host === '0.0.0.0' || host === '::' ? reachedAt : host), port };
  }

  private mix(time: number, missed: number): void {
    const start = performance.now();
    for (const room of this.mixRooms) room.mix(time, missed);
    this.udp?.flush();
    const end = performance.now();
    this.budget.meter.add(end - start);
    this.counters.blocks += 1 + missed;
    this.counters.lateBlocks += missed + (end - time > MIX_BLOCK_MS ? 1 : 0);
  }

  private doChores(): void {
    const now = performance.now();
    const turn = this.choreCount++ % CHORES_PER_STATS;
    this.udp?.checkCongestion();
    this.budget.update(now);
    for (const [participant, room] of this.roomOf) this.removeIfDone(participant, room, now);
    for (const room of this.mixRooms) room.sendLevels();
    // A tenth of the participants at a time, so that a large room's messages do not delay a block.
    for (const room of this.rooms.values()) room.sendStats(({ id }) => id % CHORES_PER_STATS === turn);
    this.budget.meter.add(performance.now() - now);
  }

  private removeIfDone(participant: Participant, room: Room, now: number): void {
    if (participant.leaving) {
      if (this.roomOf.has(participant) && !(room instanceof MixRoom && room.hasBacklog(participant)))
        this.remove(participant);
    } else {
      const timeout = participant.checkSilence(this.options.limits, now);
      if (timeout) this.remove(participant, timeout);
    }
  }

  private removeAll(participants: readonly Participant[], reason: RoomError): void {
    // All links end first, or each would be told of every other's leaving.
    for (const participant of participants) participant.endLink(reason);
    for (const participant of participants) this.remove(participant, reason);
  }

  private remove(participant: Participant, reason?: RoomError): void {
    const room = this.roomOf.get(participant);
    if (!room) return;
    this.roomOf.delete(participant);
    this.budget.release(participant);
    if (reason) participant.endLink(reason);
    if (participant.peer) this.udp?.handlers.delete(participant.ssrc);
    room.remove(participant);
    this.options.log({ room: room.name, ...participant.stats, reason: reason?.code }, 'left');
    this.options.onSize?.(room.name, room.participants.size);
    if (room.participants.size > 0) return;
    this.rooms.delete(room.name);
    if (room instanceof MixRoom) this.mixRooms.delete(room);
    if (this.mixRooms.size === 0) {
      this.clock?.stop();
      this.clock = undefined;
    }
    if (this.rooms.size === 0) {
      clearInterval(this.chores);
      this.chores = undefined;
      this.budget.clear(performance.now());
    }
  }
}
