// The gateway's side of one participant's SRTP, to and from its room's UDP port on this machine.
import type { Socket } from 'node:dgram';
import { PacketBuffer, readUint16, readUint32, writeUint32 } from '../../common/bytes.js';
import { MAX_RTP_BYTES, payloadOffset } from '../../transport/rtp/packet.js';
import { createTransform } from '../srtp/choose-transform.js';
import { SRTP_TAG_BYTES, SrtpReceiver } from '../srtp/index.js';
import { ReplayWindow } from '../srtp/replay-window.js';
import { SEQUENCES } from '../srtp/suite.js';
import type { Transform } from '../srtp/transform.js';
import { createUdpSocket } from '../udp/socket.js';
import type { RoomAccess } from './messages.js';

/** A packet that seems to be further behind than this is ahead, after an outage. */
const MAX_LATE = 1024;
/** Nobody tells the gateway who has left a relay room. Past so many streams all are retired, and live ones come back. */
const MAX_STREAMS = 128;

const scratch = new PacketBuffer(MAX_RTP_BYTES + SRTP_TAG_BYTES);

/**
 * Gives packets their SRTP indexes. Unlike `SrtpSender` it never renumbers them, since their stream also travels over
 * the WebSocket, and it can go on where a gateway that has died left off.
 */
export class PacketIndexes {
  private readonly lowest: number;
  private window: ReplayWindow | undefined;

  constructor(rollover: number) {
    this.lowest = rollover * SEQUENCES;
  }

  /** Uses up the index for this sequence number, and returns it; -1 if the packet must not be sent. */
  take(sequence: number): number {
    let index = this.window ? this.window.estimate(sequence) : this.lowest + sequence;
    this.window ??= new ReplayWindow(index);
    if (this.window.highest - index > MAX_LATE) index += SEQUENCES;
    if (index < this.lowest || !this.window.isUnused(index)) return -1;
    this.window.use(index);
    return index;
  }
}

export interface RoomLinkEvents {
  /** An RTP packet from the room: the first `length` of `bytes`. */
  packet(bytes: Buffer, length: number): void;
  rollover(count: number): void;
}

export class RoomLink {
  private readonly ssrc: number;
  private readonly events: RoomLinkEvents;
  /** One for each participant, since only the destination tells whom a room's packet is for. */
  private readonly socket: Socket;
  private readonly transform: Transform;
  private readonly indexes: PacketIndexes;
  private rollover = -1;
  private connected = false;

  constructor({ host, port, keys, ssrc, rollover }: RoomAccess, events: RoomLinkEvents) {
    const inbound = new SrtpReceiver(keys.receiveKey);
    const streams = new Set<number>();
    this.ssrc = ssrc;
    this.events = events;
    this.transform = createTransform(keys.sendKey);
    this.indexes = new PacketIndexes(rollover);
    this.socket = createUdpSocket(host);
    this.socket.on('message', (datagram) => {
      const length = inbound.unprotectInPlace(datagram, datagram.length);
      if (length < 0) return;
      if (streams.add(readUint32(datagram, 8)).size > MAX_STREAMS) {
        for (const stream of streams) inbound.forget(stream);
        streams.clear();
      }
      events.packet(datagram, length);
    });
    // An error concerns one datagram. Whether the room is there is for the server to say.
    this.socket.on('error', () => undefined).on('connect', () => (this.connected = true));
    this.socket.connect(port, host);
  }

  /** Sends a copy of the first `length` of `packet`, as the participant's. What is not RTP is dropped. */
  send(packet: Uint8Array, length: number): void {
    const start = payloadOffset(packet, length);
    const index = start >= 0 && this.connected ? this.indexes.take(readUint16(packet, 2)) : -1;
    if (index < 0) return;
    const rollover = Math.floor(index / SEQUENCES);
    if (rollover > this.rollover) this.events.rollover((this.rollover = rollover));
    scratch.copy(packet, 0, length);
    writeUint32(scratch.bytes, 8, this.ssrc);
    this.transform.protect(scratch.bytes, start, length, index);
    this.socket.send(Buffer.from(scratch.view(length + SRTP_TAG_BYTES)));
  }

  close(): void {
    this.connected = false;
    this.socket.close();
  }
}
