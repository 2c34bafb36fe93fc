import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { RoomError } from '../transport/errors.js';
import { readUint32, RTP_HEADER_BYTES } from '../transport/rtp.js';
import type { Address, Counters } from './service.js';
import { createUdpSocket } from './udp-socket.js';

/** libuv reads at most this many datagrams from a socket in one turn of the event loop. */
const DATAGRAMS_PER_TURN = 32;
/** After a stall, the socket must be emptied before it overflows. A flood must not hold the blocks up for as long. */
const MAX_TURNS = 256;
const MAX_TURNS_FOR_JUNK = 8;
/** Datagrams that may wait for a congested network interface. Newer ones are dropped. */
const MAX_SEND_QUEUE = 1024;

export type DatagramHandler = (datagram: Buffer, host: string, port: number) => void;

/** The one UDP port that all rooms share. A datagram finds its participant by its SSRC. */
export class UdpEndpoint {
  readonly handlers = new Map<number, DatagramHandler>();
  readonly address: Address;
  private readonly socket: Socket;
  private readonly counters: Counters;
  private received = 0;
  private rejectedBefore = 0;
  private congested = false;

  private constructor(socket: Socket, counters: Counters) {
    const { address, port } = socket.address();
    this.socket = socket;
    this.counters = counters;
    this.address = { host: address, port };
    socket.on('message', (datagram, from) => {
      this.received++;
      // Nothing can be sent to port 0.
      const usable = datagram.length >= RTP_HEADER_BYTES && from.port !== 0;
      const handler = usable ? this.handlers.get(readUint32(datagram, 8)) : undefined;
      if (handler) handler(datagram, from.address, from.port);
      else counters.rejectedPackets++;
    });
    // An error concerns one datagram, and the socket goes on.
    socket.on('error', () => counters.rejectedPackets++);
  }

  static async open({ host, port }: Address, counters: Counters): Promise<UdpEndpoint> {
    const socket = createUdpSocket(host);
    try {
      await Promise.all([once(socket, 'listening'), Promise.resolve(socket.bind(port, host))]);
    } catch (error) {
      socket.close();
      throw error;
    }
    return new UdpEndpoint(socket, counters);
  }

  /** An IP address as this socket has to be given it. */
  reachable({ host, port }: Address): Address {
    if (isIPv4(host) === isIPv4(this.address.host)) return { host, port };
    if (this.address.host === '::') return { host: `::ffff:${host}`, port };
    throw new RoomError('BAD_REQUEST', `sendTo.host must be an IPv${isIPv4(host) ? 6 : 4} address on this server`);
  }

  /** Whether reading stopped at libuv's limit since the last call, and a block should let it go on. */
  isWorthWaitingFor(turnsWaited: number): boolean {
    const full = this.received >= DATAGRAMS_PER_TURN;
    const mostlyJunk = 2 * (this.counters.rejectedPackets - this.rejectedBefore) > this.received;
    this.received = 0;
    this.rejectedBefore = this.counters.rejectedPackets;
    return full && turnsWaited < (mostlyJunk ? MAX_TURNS_FOR_JUNK : MAX_TURNS);
  }

  /** To be called often; asking for each datagram would cost a native call. */
  checkCongestion(): void {
    this.congested = this.socket.getSendQueueCount() > MAX_SEND_QUEUE;
  }

  /** False if the datagram was dropped. It must not be changed afterwards. */
  send(datagram: Uint8Array, { host, port }: Address): boolean {
    if (!this.congested) this.socket.send(datagram, port, host);
    return !this.congested;
  }

  async close(): Promise<void> {
    await new Promise<void>((resolve) => this.socket.close(resolve));
  }
}
