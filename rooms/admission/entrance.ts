import { codecOf, PACKET_CODECS } from '../../transport/codecs/index.js';
import { RoomError } from '../../transport/protocol/errors.js';
import type { RoomMode } from '../../transport/protocol/messages.js';
import { ControlIntake } from '../control/control-intake.js';
import { enforceRulings } from '../control/moderation.js';
import { MixRoom } from '../mix/mix-room.js';
import { AudioIntake } from '../participants/audio-intake.js';
import { Participant } from '../participants/participant.js';
import { welcomeFor } from '../participants/welcome.js';
import { UdpPath } from '../paths/udp-path.js';
import type { Registry } from '../registry.js';
import { RelayRoom } from '../relay/relay-room.js';
import type { Room, RoomSetup } from '../room.js';
import { RoomMemory } from '../seats/room-memory.js';
import type { Connection, JoinRequest, Membership, UdpRequest } from '../service.js';
import { RECEIVE_COST_MS } from './costs.js';
import { overLimit, type RoomLimits } from './limits.js';

const ROOM_CLASSES: Readonly<Record<RoomMode, new (setup: RoomSetup) => Room>> = { mix: MixRoom, relay: RelayRoom };
const WILDCARD_ADDRESSES = ['0.0.0.0', '::'];

export interface EntranceOptions {
  readonly limits: RoomLimits;
  /** The address that participants are told to send UDP to. */
  readonly publicHost?: string | undefined;
}

// Until its first packet, a newcomer is taken to mark its levels.
const costsOf = (request: JoinRequest, room: Room): [listening: number, talking: number] => [
  room.listeningCost(request),
  request.talk ? room.talkingCost(request, true) : 0,
];

/** Decides who comes into which room, and seats them. */
export class Entrance {
  closed = false;
  private readonly registry: Registry;
  private readonly options: EntranceOptions;

  constructor(registry: Registry, options: EntranceOptions) {
    this.registry = registry;
    this.options = options;
  }

  checkOpen(): void {
    if (this.closed) throw new RoomError('SHUTTING_DOWN', 'the server is stopping; try again shortly');
  }

  join(request: JoinRequest, connection?: Connection): Promise<Membership> {
    const { registry } = this;
    return new Promise((resolve, reject) => {
      // What is refused for another reason need not wait for the budget.
      const asked = this.roomFor(request);
      const admit = (): void => resolve(new Promise((done) => done(this.enter(request, connection))));
      // Somebody who takes over from their own dead connection adds no work.
      if (request.resume && asked.occupantOf(request.resume.seat)) return admit();
      const cost = (): number => costsOf(request, registry.rooms.get(request.room) ?? asked).reduce((a, b) => a + b);
      const refuse = (error: RoomError): void => {
        registry.counters.refusals++;
        reject(error);
      };
      registry.budget.apply({ cost, admit, refuse }, registry.now(), request.resume !== undefined);
    });
  }

  /** The room that the caller may enter, which may be a new one. Throws the reason if there is none. */
  private roomFor(request: JoinRequest): Room {
    const { registry } = this;
    const { room: name, mode, format, resume } = request;
    this.checkOpen();
    const existing = registry.rooms.get(name);
    // Whoever comes back takes the room as it now is.
    if (existing && mode && mode !== existing.mode && !resume) {
      throw new RoomError('MODE_CONFLICT', `this needs a ${mode} room, and the room is in ${existing.mode} mode`);
    }
    const room = existing ?? this.newRoom(request);
    if (room.mode === 'relay' && !codecOf(format).packetized) {
      const cure = `use ${PACKET_CODECS.join(', ')}`;
      throw new RoomError('MODE_CONFLICT', `a relay room passes on packets, and ${format.codec} has none; ${cure}`);
    }
    room.memory.check(request);
    const replaced = Number(resume !== undefined && room.occupantOf(resume.seat) !== undefined);
    const refusal = overLimit(this.options.limits, {
      rooms: registry.rooms.size - replaced,
      participants: registry.stays.size - replaced,
      roomSize: room.participants.size - replaced,
    });
    if (!refusal) return room;
    registry.counters.refusals++;
    throw refusal;
  }

  private newRoom({ room: name, mode = 'mix', speakers, resume }: JoinRequest): Room {
    const memory = this.registry.memoryOf(name) ?? new RoomMemory();
    const setup = { name, memory, host: this.registry, speakers: resume ? resume.speakers : (speakers ?? null) };
    return new ROOM_CLASSES[resume?.mode ?? mode](setup);
  }

  private enter(request: JoinRequest, connection: Connection | undefined): Membership {
    const { registry } = this;
    const { resume } = request;
    const room = this.roomFor(request);
    const begins = !registry.rooms.has(room.name);
    const udp = request.udp && this.udpPath(request.udp);
    const id = registry.freeNumber(room);
    // Where packets are not passed on, a second number that only its owner knows makes plain RTP harder to forge.
    const ssrc = udp && room.mode === 'mix' ? registry.freeNumber(room) : id;
    const seat = room.memory.formerSeat(request) ?? room.memory.newSeat(id, request.holder);
    const previous = room.occupantOf(seat.number);
    if (previous) registry.expel(previous, new RoomError('REPLACED', 'you have joined again from elsewhere'), true);
    seat.mutedBySelf = request.muted ?? (resume !== undefined && seat.mutedBySelf);
    room.memory.occupy(seat, id);
    const { counters, budget } = registry;
    const participant = new Participant({ id, ssrc, seat, request, connection, udp, counters, now: registry.now() });
    const learnt = resume !== undefined && room.memory.adopt(resume.rulings);
    if (begins) room.setState({ locked: room.memory.locked });
    if (begins && resume?.metronome) room.setMetronome(resume.metronome);
    budget.provideFor(participant, ...costsOf(request, room), registry.now());
    const membership = this.seatIn(room, participant);
    if (learnt) enforceRulings(room);
    return membership;
  }

  private udpPath(request: UdpRequest): UdpPath {
    const { udp } = this.registry;
    if (!udp) throw new Error('the UDP port is not open');
    const { host, port } = udp.address;
    const bound = WILDCARD_ADDRESSES.includes(host) ? (request.viaGateway ? '127.0.0.1' : request.reachedAt) : host;
    return new UdpPath(udp, request, { host: request.viaGateway ? bound : (this.options.publicHost ?? bound), port });
  }

  private seatIn(room: Room, participant: Participant): Membership {
    const { registry } = this;
    const audio = new AudioIntake(room, participant);
    const control = new ControlIntake(room, participant);
    registry.add(participant, room, audio);
    const welcome = welcomeFor(participant, room);
    participant.tell(welcome);

    function take(message: Uint8Array | string, arrival?: number): void {
      if (!participant.connection) return;
      const now = registry.now();
      try {
        if (typeof message === 'string') control.take(message, now);
        else audio.takeMessage(message, arrival ?? now);
      } catch (error) {
        if (!(error instanceof RoomError)) throw error;
        registry.expel(participant, error);
      }
      // What comes with its time of arrival has not come through this thread's event loop.
      registry.budget.meter.add(registry.now() - now + (arrival === undefined ? 2 : 0.5) * RECEIVE_COST_MS);
    }

    return {
      welcome,
      key: participant.key,
      udp: participant.udp?.target,
      audio: take,
      text: take,
      measured: (rttMs, dropped) => participant.measured(rttMs, dropped),
      leave: () => registry.leave(participant),
    };
  }
}
