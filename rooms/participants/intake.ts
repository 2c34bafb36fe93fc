// Everything that a participant sends passes these checks on its way into the room.
import { RoomError } from '../../transport/protocol/errors.js';
import { MAX_CONTROL_BYTES, parseClientMessage } from '../../transport/protocol/messages.js';
import { REDUNDANCY_PAYLOAD_TYPE } from '../../transport/rtp/redundancy.js';
import { MAX_RTP_BYTES, RtpPacket } from '../../transport/rtp/packet.js';
import { codecOf } from '../../transport/codecs/index.js';
import { RECEIVE_COST_MS } from '../admission/costs.js';
import { type CpuBudget, overloaded } from '../admission/cpu-budget.js';
import { MixRoom } from '../mix/mix-room.js';
import { MAX_CONTROL_RATE, type Participant } from './participant.js';
import type { Room } from '../room.js';
import type { Counters } from '../service.js';

const MAX_PCM_MESSAGE_BYTES = 4 * 2 ** 20;
/** How often somebody whose audio there was no CPU for is considered again. */
const ATTEMPT_MS = 100;

const packet = new RtpPacket();

function checkSize(kind: string, bytes: number, most: number): void {
  if (bytes > most) throw new RoomError('TOO_LARGE', `${kind} may have at most ${most} bytes, not ${bytes}`);
}

/** What has a lesser fault is dropped, with a warning. */
export class Intake {
  private readonly room: Room;
  private readonly participant: Participant;
  private readonly counters: Counters;
  private readonly budget: CpuBudget;
  private readonly warned = new Set<string>();
  private nextAttempt = -Infinity;

  constructor(room: Room, participant: Participant, counters: Counters, budget: CpuBudget) {
    this.room = room;
    this.participant = participant;
    this.counters = counters;
    this.budget = budget;
  }

  takeDatagram(datagram: Buffer, host: string, port: number, now: number): void {
    const { peer, request } = this.participant;
    const bytes = peer?.open(datagram, host, port, now);
    const good =
      bytes !== undefined &&
      packet.parse(bytes) &&
      (packet.payloadType === codecOf(request.format).payloadType || packet.payloadType === REDUNDANCY_PAYLOAD_TYPE);
    if (good) {
      peer?.heard(host, port, now);
      this.takePacket(now);
    } else {
      this.counters.rejectedPackets++;
    }
  }

  /** Returns the fault, if it is one that ends the connection. */
  takeMessage(message: Uint8Array | string): RoomError | undefined {
    const now = performance.now();
    try {
      if (typeof message === 'string') this.text(message, now);
      else this.binary(message, now);
      return undefined;
    } catch (error) {
      if (error instanceof RoomError) return error;
      throw error;
    } finally {
      this.budget.meter.add(performance.now() - now + 2 * RECEIVE_COST_MS);
    }
  }

  private binary(bytes: Uint8Array, now: number): void {
    const { room, participant } = this;
    if (participant.request.format.codec !== 'pcm') {
      checkSize('an RTP packet', bytes.length, MAX_RTP_BYTES);
      if (packet.parse(bytes)) this.takePacket(now);
      else this.reject('BAD_MESSAGE', 'with this codec, each binary message must be one RTP packet');
      return;
    }
    checkSize('a message of PCM', bytes.length, MAX_PCM_MESSAGE_BYTES);
    if (!this.mayTalk(now) || !(room instanceof MixRoom)) return;
    this.counters.packetsIn++;
    room.receivePcm(participant, bytes, now);
  }

  private text(json: string, now: number): void {
    checkSize('a text message', Buffer.byteLength(json), MAX_CONTROL_BYTES);
    if (!this.participant.maySendControl(now)) {
      throw new RoomError('RATE_LIMITED', `send at most ${MAX_CONTROL_RATE} text messages a second`);
    }
    try {
      const { room, participant } = this;
      const message = parseClientMessage(json);
      const cost = message.type === 'fader' ? room.faderCost(participant, room.find(message.id)) : undefined;
      if (cost !== undefined && !this.budget.grant(cost, now)) throw overloaded();
      room.control(participant, message);
    } catch (error) {
      if (!(error instanceof RoomError)) throw error;
      this.participant.warn(error);
    }
  }

  private takePacket(now: number): void {
    const { participant } = this;
    if (packet.payloadEnd === packet.payloadStart || !this.mayTalk(now)) return;
    if (!participant.maySendPacket(packet.bytes.length, now)) {
      this.reject('RATE_LIMITED', 'packets are coming far faster than real time, and are being dropped');
    } else if (this.room.receive(participant, packet, now)) {
      this.counters.packetsIn++;
    } else {
      this.reject('BAD_MESSAGE', "a packet's payload does not fit the format in the welcome");
    }
  }

  private mayTalk(now: number): boolean {
    const { participant } = this;
    if (participant.talking) return true;
    if (!participant.request.talk) {
      this.reject('FORBIDDEN', 'you joined without the right to talk, so your audio is dropped');
      return false;
    }
    if (now >= this.nextAttempt) {
      this.nextAttempt = now + ATTEMPT_MS;
      participant.talking = this.budget.grant(this.room.talkingCost(participant.request), now, participant);
    }
    if (!participant.talking) this.reject('OVERLOADED', 'your audio is dropped until the server has CPU for it');
    return participant.talking;
  }

  /** Warns once of each fault, since it tends to come with every packet. */
  private reject(code: string, message: string): void {
    this.counters.rejectedPackets++;
    if (this.warned.has(message)) return;
    this.warned.add(message);
    this.participant.warn(RoomError.from({ code, message }));
  }
}
