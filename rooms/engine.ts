import type { Clock } from '../common/clock.js';
import { isSameKey } from '../platform/same-key.js';
import { EventLoopClock } from '../platform/timers/event-loop-clock.js';
import { plainAddress } from '../platform/udp/socket.js';
import { RoomError } from '../transport/protocol/errors.js';
import { zeroByTransport } from '../transport/protocol/transports.js';
import { Entrance, type EntranceOptions } from './admission/entrance.js';
import type { Participant } from './participants/participant.js';
import { welcomeFor } from './participants/welcome.js';
import { type DatagramPort, UdpEndpoint } from './paths/udp-endpoint.js';
import { TakeTap } from './recording/tap.js';
import { Registry, type RegistryOptions } from './registry.js';
import { removal } from './rights.js';
import type { Room } from './room.js';
import type { RtpLine } from './rtp-seats/rtp-line.js';
import type { Enforcement, RoomRunner, RunnerCalls, Seating } from './runner.js';
import { LOAD_PER_ROOM, noSuchParticipant, noSuchRoom } from './service.js';
import type * as Service from './service.js';

export interface EngineOptions extends RegistryOptions, EntranceOptions {
  /** With these two, a test runs whole rooms in simulated time. */
  readonly clock?: Clock | undefined;
  readonly openPort?: ((address: Service.Address) => Promise<DatagramPort>) | undefined;
}

/** Runs a function now, and gives its result or its error as a promise. */
const promised = <Result>(work: () => Result): Promise<Result> => new Promise((resolve) => resolve(work()));

/** Runs the rooms of one thread, with its clock and its UDP port. */
export class RoomEngine implements RoomRunner {
  private readonly options: EngineOptions;
  private readonly registry: Registry;
  private readonly entrance: Entrance;
  private opening: Promise<DatagramPort> | undefined;

  constructor(options: EngineOptions) {
    this.options = options;
    this.registry = new Registry(options, options.clock ?? new EventLoopClock());
    this.entrance = new Entrance(this.registry, options);
  }

  get rooms(): ReadonlyMap<string, Room> {
    return this.registry.rooms;
  }

  get udp(): DatagramPort | undefined {
    return this.registry.udp;
  }

  get placementLoad(): number {
    return this.registry.budget.expectedLoad + LOAD_PER_ROOM * this.rooms.size;
  }

  /** Whether any newcomer would be refused for want of CPU. */
  get isFull(): boolean {
    return this.registry.budget.isSpent;
  }

  async listen(address: Service.Address): Promise<Service.Address[]> {
    const { registry } = this;
    this.entrance.checkOpen();
    this.opening ??=
      this.options.openPort?.(address) ?? UdpEndpoint.open(address, registry.counters, registry.budget.meter);
    try {
      registry.udp = await this.opening;
      registry.udp.fallback = registry.switchboard.take;
    } catch (error) {
      this.opening = undefined;
      throw error;
    }
    return [registry.udp.address];
  }

  /** In this thread, the budget itself refuses as cheaply. */
  isFullFor(): boolean {
    return false;
  }

  join(request: Service.JoinRequest, seating: Seating, connection?: Service.Connection): Promise<Service.Membership> {
    return this.entrance.join(request, seating, connection);
  }

  describe({ room: name }: { room: string }): Promise<Service.RoomInfo> {
    return promised(() => {
      const { mode, state, participants } = this.find(name);
      const described = [...participants.values()].map(({ info, stats, delivery }) => ({
        ...info,
        ...stats,
        delivery,
      }));
      return { room: name, mode, ...state, participants: described };
    });
  }

  changeOwn(change: Parameters<RunnerCalls['changeOwn']>[0]): Promise<void> {
    return promised(() => {
      const [room, participant] = this.authorize(change);
      if (change.muted !== undefined) room.setMutedBySelf(participant, change.muted);
      if (change.remove) this.registry.expel(participant, removal());
    });
  }

  enforce({ room: name, settings, rulings, expelled }: Enforcement): Promise<void> {
    return promised(() => {
      const room = this.rooms.get(name);
      if (!room) return;
      room.applySettings(settings);
      for (const [id, ruling] of rulings) {
        const participant = room.participants.get(id);
        if (participant) room.setRuling(participant, ruling);
      }
      const leavers = expelled.flatMap((id) => room.participants.get(id) ?? []);
      this.registry.expelAll(leavers, removal());
    });
  }

  warn({ room, id, error }: Parameters<RunnerCalls['warn']>[0]): Promise<void> {
    return promised(() => this.rooms.get(room)?.participants.get(id)?.warn(error));
  }

  rekey(ref: Parameters<RunnerCalls['rekey']>[0]): Promise<Service.RtpSeat> {
    return this.changeLine(ref, (line, room, participant) => {
      line.rekey(ref.renew);
      if (ref.renew !== 'sendKey') room.audio.mixer.listeners.restartStream(participant);
    });
  }

  redirect(ref: Service.ParticipantRef & Service.RtpPeer): Promise<Service.RtpSeat> {
    return this.changeLine(ref, (line) => line.redirect(ref));
  }

  startRecording({ room: name, startedAt, memory }: Service.RecordingStart): Promise<void> {
    return promised(() => {
      const room = this.find(name);
      const tap = new TakeTap(memory, startedAt, this.registry.now());
      this.registry.taps.set(name, tap);
      room.setTap(tap);
    });
  }

  stopRecording({ room: name, failure }: Service.RecordingStop): Promise<void> {
    return promised(() => {
      const room = this.rooms.get(name);
      this.registry.taps.delete(name);
      room?.tap?.tick(this.registry.now());
      room?.setTap(undefined);
      if (failure === undefined || !room) return;
      room.recordingFailure = {
        type: 'warning',
        code: 'RECORDING_FAILED',
        message: `the recording has ended: ${failure}`,
      };
      room.roster.broadcast(room.recordingFailure);
    });
  }

  evict(name: string): Promise<void> {
    const reason = new RoomError('ROOM_MOVED', 'the room has moved to another node; join again');
    return promised(() => this.registry.expelAll([...(this.rooms.get(name)?.participants.values() ?? [])], reason));
  }

  status(): Promise<Service.RunnerStatus> {
    const { stays, budget, counters } = this.registry;
    const participants = zeroByTransport();
    const rooms = { mix: 0, relay: 0 };
    for (const { request } of stays.keys()) participants[request.transport]++;
    for (const { mode } of this.rooms.values()) rooms[mode]++;
    return Promise.resolve({ rooms, participants, loads: [budget.meter.load], counters: { ...counters } });
  }

  async close(): Promise<void> {
    if (this.entrance.closed) return;
    this.entrance.closed = true;
    const reason = new RoomError('SHUTTING_DOWN', 'the server is stopping; join again');
    this.registry.expelAll([...this.registry.stays.keys()], reason);
    await (await this.opening?.catch(() => undefined))?.close();
  }

  private find(name: string): Room {
    const room = this.rooms.get(name);
    if (!room) throw noSuchRoom();
    return room;
  }

  private changeLine(
    ref: Service.ParticipantRef,
    change: (line: RtpLine, room: Room, participant: Participant) => void,
  ): Promise<Service.RtpSeat> {
    return promised(() => {
      const [room, participant] = this.authorize(ref);
      const { line } = participant;
      if (!line) throw new RoomError('BAD_REQUEST', 'this is only for a seat that was taken by POST /rtp');
      change(line, room, participant);
      const { sendTo } = line.peer;
      const address = sendTo && { host: plainAddress(sendTo.host), port: sendTo.port };
      return { welcome: welcomeFor(participant, room), sendTo: address, agreement: line.agreement };
    });
  }

  /** Finds a participant for somebody with the right to change it, and renews its lease. */
  private authorize({ room: name, id, authority }: Service.ParticipantRef): [Room, Participant] {
    const room = this.find(name);
    const participant = room.participants.get(id);
    if (!participant) throw noSuchParticipant(id);
    if (authority !== true && !isSameKey(authority, participant.key)) {
      throw new RoomError('FORBIDDEN', "this needs the participant's key, or a token with the admin right");
    }
    participant.renewedAt = this.registry.now();
    return [room, participant];
  }
}
