// Rooms on several cores. Each room lives in one thread, and each thread has a UDP port of its own: Node cannot steer
// the datagrams of one port to a chosen thread, and passing them on would cost as much as it saves.
import { RoomError } from '../../transport/protocol/errors.js';
import { overloaded } from '../admission/cpu-budget.js';
import type { EngineOptions } from '../engine.js';
import { overLimit } from '../admission/limits.js';
import { noSuchRoom } from '../room.js';
import { createCounters, CROWDING_PER_ROOM } from '../service.js';
import type * as Service from '../service.js';
import { RoomThread } from './room-thread.js';

const UTILIZATION_MS = 1000;

interface Placement {
  readonly thread: RoomThread;
  participants: number;
  /** Joins that the thread has yet to answer. They keep the room in its place. */
  pending: number;
}

export interface ThreadedRoomsOptions extends EngineOptions {
  readonly threads: number;
  readonly onCrash: (error: Error) => void;
}

function addTo<Key extends string>(sums: Record<Key, number>, values: Readonly<Record<Key, number>>): void {
  for (const key of Object.keys(sums) as Key[]) sums[key] += values[key];
}

export class ThreadedRooms implements Service.RoomService {
  readonly rooms = new Map<string, Placement>();
  private readonly options: ThreadedRoomsOptions;
  /** Each starts when it is first needed, and again after a crash. */
  private readonly slots: (RoomThread | undefined)[];
  private addresses: Service.Address[] = [];
  private refusals = 0;
  /** The share of its time that this thread is busy. All audio that is not UDP passes through it. */
  private utilization = 0;
  private readonly timer: NodeJS.Timeout;
  private closed = false;

  constructor(options: ThreadedRoomsOptions) {
    this.options = options;
    this.slots = Array.from({ length: options.threads }, () => undefined);
    let last = performance.eventLoopUtilization();
    this.timer = setInterval(() => {
      this.utilization = performance.eventLoopUtilization(last).utilization;
      last = performance.eventLoopUtilization();
    }, UTILIZATION_MS).unref();
  }

  get crowding(): number {
    return this.slots.reduce((sum, thread) => sum + (thread?.crowding ?? 0), 0) / this.slots.length;
  }

  async listen({ host, port }: Service.Address): Promise<Service.Address[]> {
    const opened = this.threads.map((thread, index) => thread.call('listen', { host, port: port && port + index }));
    return (this.addresses = (await Promise.all(opened)).flat());
  }

  async join(request: Service.JoinRequest, link?: Service.Link): Promise<Service.Seat> {
    const place = this.rooms.get(request.room) ?? { thread: this.leastCrowded(), participants: 0, pending: 0 };
    const refusal = this.refusalOf(request, place);
    if (refusal) {
      this.refusals++;
      throw refusal;
    }
    if (!this.rooms.has(request.room)) place.thread.crowding += CROWDING_PER_ROOM;
    this.rooms.set(request.room, place);
    place.pending++;
    try {
      return await place.thread.join(request, link);
    } finally {
      place.pending--;
      this.forgetIfEmpty(request.room);
    }
  }

  async describe(room: string): Promise<Service.RoomInfo> {
    return this.threadOf(room).call('describe', room);
  }

  async change(change: Service.ParticipantChange): Promise<void> {
    return this.threadOf(change.room).call('change', change);
  }

  async evict(room: string): Promise<void> {
    return this.rooms.get(room)?.thread.call('evict', room);
  }

  async status(): Promise<Service.RoomsStatus> {
    const all = await Promise.all(this.threads.map((thread) => thread.call('status', undefined)));
    const sums = {
      rooms: { mix: 0, relay: 0 },
      participants: { websocket: 0, udp: 0, http: 0 },
      counters: { ...createCounters(), refusals: this.refusals },
    };
    for (const { rooms, participants, counters } of all) {
      addTo(sums.rooms, rooms);
      addTo(sums.participants, participants);
      addTo(sums.counters, counters);
    }
    return { ...sums, loads: all.flatMap(({ loads }) => loads) };
  }

  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    await Promise.all(this.slots.flatMap((thread) => thread?.close() ?? []));
  }

  private get threads(): RoomThread[] {
    if (this.closed) throw new RoomError('SHUTTING_DOWN', 'the server is stopping; try again shortly');
    return this.slots.map((thread, index) => thread ?? this.start(index));
  }

  private start(index: number): RoomThread {
    const { limits, publicHost, log, onCrash } = this.options;
    const thread: RoomThread = new RoomThread({
      limits,
      publicHost,
      log,
      onSize: (room, participants) => {
        const place = this.rooms.get(room);
        if (place) place.participants = participants;
        this.forgetIfEmpty(room);
      },
      onCrash: (error) => {
        for (const [room, place] of this.rooms) if (place.thread === thread) this.rooms.delete(room);
        this.slots[index] = undefined;
        onCrash(error);
      },
    });
    const address = this.addresses.at(index);
    if (address) thread.call('listen', address).catch(onCrash);
    return (this.slots[index] = thread);
  }

  private leastCrowded(): RoomThread {
    return this.threads.reduce((best, thread) => (thread.crowding < best.crowding ? thread : best));
  }

  private threadOf(room: string): RoomThread {
    const place = this.rooms.get(room);
    if (!place) throw noSuchRoom();
    return place.thread;
  }

  /** A thread sees to its own CPU budget, but only here are all rooms and participants known. */
  private refusalOf({ transport }: Service.JoinRequest, place: Placement): RoomError | undefined {
    const { limits } = this.options;
    let participants = 0;
    for (const other of this.rooms.values()) participants += other.participants + other.pending;
    if (transport !== 'udp' && participants > 0 && 100 * this.utilization > limits.cpuBudget) return overloaded();
    return overLimit(limits, { rooms: this.rooms.size, participants, roomSize: place.participants + place.pending });
  }

  private forgetIfEmpty(room: string): void {
    const place = this.rooms.get(room);
    if (place?.participants === 0 && place.pending === 0) this.rooms.delete(room);
  }
}
