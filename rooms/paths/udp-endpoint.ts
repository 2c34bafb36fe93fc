import type { RemoteInfo, Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { RoomError } from '../../transport/protocol/errors.js';
import { readUint32 } from '../../common/bytes.js';
import { RTP_HEADER_BYTES } from '../../transport/rtp/packet.js';
import { BATCHED_COST_MS, RECEIVE_COST_MS } from '../admission/costs.js';
import type { LoadMeter } from '../admission/load-meter.js';
import type { Address, Counters } from '../service.js';
import { type Destination, UdpBatches } from '../../platform/udp/batches.js';
import { createUdpSocket } from '../../platform/udp/socket.js';

/** libuv reads at most this many datagrams from a socket in one turn of the event loop. */
const DATAGRAMS_PER_TURN = 32;
/** After a stall, the socket must be emptied before it overflows. A flood must not hold the blocks up for as long. */
const MAX_WAITED_FOR = 8192;
const MAX_JUNK_WAITED_FOR = 256;
/** Datagrams that may wait for a congested network interface. Newer ones are dropped. */
const MAX_SEND_QUEUE = 1024;

/** The datagram is valid only during the call. */
export type DatagramHandler = (datagram: Buffer, host: string, port: number, now: number) => void;

/** The one UDP port that all rooms share. A datagram finds its participant by its SSRC. */
export class UdpEndpoint {
  readonly handlers = new Map<number, DatagramHandler>();
  readonly address: Address;
  private readonly socket: Socket;
  private readonly counters: Counters;
  private readonly meter: LoadMeter;
  private batches: UdpBatches | undefined;
  private flushDue = false;
  private received = 0;
  private waitedFor = 0;
  private rejectedBefore = 0;
  private congested = false;

  private constructor(socket: Socket, counters: Counters, meter: LoadMeter) {
    const { address, port } = socket.address();
    this.socket = socket;
    this.counters = counters;
    this.meter = meter;
    this.address = { host: address, port };
    this.batches = UdpBatches.of(socket);
    socket.on('message', (datagram, from) => this.take(datagram, from));
    // An error concerns one datagram, and the socket goes on.
    socket.on('error', () => counters.rejectedPackets++);
  }

  static async open({ host, port }: Address, counters: Counters, meter: LoadMeter): Promise<UdpEndpoint> {
    const socket = createUdpSocket(host);
    try {
      await Promise.all([once(socket, 'listening'), Promise.resolve(socket.bind(port, host))]);
    } catch (error) {
      socket.close();
      throw error;
    }
    return new UdpEndpoint(socket, counters, meter);
  }

  /** An IP address as this socket has to be given it. */
  destination({ host: given, port }: Address): Destination {
    const sameFamily = isIPv4(given) === isIPv4(this.address.host);
    if (!sameFamily && this.address.host !== '::') {
      throw new RoomError('BAD_REQUEST', `sendTo.host must be an IPv${isIPv4(given) ? 6 : 4} address on this server`);
    }
    const host = sameFamily ? given : `::ffff:${given}`;
    return { host, port, packed: this.batches?.addresses.pack({ host, port }) };
  }

  /** Whether reading may have stopped at libuv's limit since the last call, and a block should let it go on. */
  isWorthWaitingFor(turnsWaited: number): boolean {
    const { received } = this;
    const mostlyJunk = 2 * (this.counters.rejectedPackets - this.rejectedBefore) > received;
    this.waitedFor = received + (turnsWaited > 0 ? this.waitedFor : 0);
    this.received = 0;
    this.rejectedBefore = this.counters.rejectedPackets;
    return received >= DATAGRAMS_PER_TURN && this.waitedFor < (mostlyJunk ? MAX_JUNK_WAITED_FOR : MAX_WAITED_FOR);
  }

  /** To be called often; asking for each datagram would cost a native call. */
  checkCongestion(): void {
    this.congested = this.socket.getSendQueueCount() > MAX_SEND_QUEUE;
  }

  /** Sends a copy, by the end of this turn or at `flush`. False if the datagram was dropped. */
  send(datagram: Uint8Array, destination: Destination): boolean {
    if (this.congested) return false;
    if (!this.batches?.add(datagram, destination)) {
      this.socket.send(Buffer.from(datagram), destination.port, destination.host);
    } else if (!this.flushDue) {
      this.flushDue = true;
      process.nextTick(this.flushLate);
    }
    return true;
  }

  flush(): void {
    this.batches?.flush();
  }

  async close(): Promise<void> {
    this.flush();
    this.batches = undefined;
    await new Promise<void>((resolve) => this.socket.close(resolve));
  }

  private readonly flushLate = (): void => {
    this.flushDue = false;
    this.flush();
  };

  /** Node hands over one datagram, and those that wait behind it are read in a batch. */
  private take(first: Buffer, from: RemoteInfo): void {
    const { batches } = this;
    const more = batches?.read() ?? 0;
    const now = performance.now();
    const handler = this.handlerOf(first, from.port);
    handler?.(first, from.address, from.port, now);
    let handled = handler ? 1 : 0;
    for (let slot = 0; batches && slot < more; slot++) {
      const datagram = batches.datagram(slot);
      const next = this.handlerOf(datagram, batches.port(slot));
      next?.(datagram, batches.host(slot), batches.port(slot), now);
      if (next) handled++;
    }
    if (handled === 0) return;
    this.flush();
    this.meter.add(performance.now() - now + RECEIVE_COST_MS + (handled - 1) * BATCHED_COST_MS);
  }

  private handlerOf(datagram: Buffer, port: number): DatagramHandler | undefined {
    this.received++;
    // Nothing can be sent to port 0.
    const handler =
      datagram.length >= RTP_HEADER_BYTES && port !== 0 ? this.handlers.get(readUint32(datagram, 8)) : undefined;
    if (!handler) this.counters.rejectedPackets++;
    return handler;
  }
}
