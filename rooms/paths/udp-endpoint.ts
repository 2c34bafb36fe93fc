import type { RemoteInfo, Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv4 } from 'node:net';
import { performance } from 'node:perf_hooks';
import { RoomError } from '../../transport/protocol/errors.js';
import { readUint32 } from '../../common/bytes.js';
import { isRtcp, RTP_HEADER_BYTES } from '../../transport/rtp/packet.js';
import { BATCHED_COST_MS, RECEIVE_COST_MS } from '../admission/costs.js';
import type { LoadMeter } from '../admission/load-meter.js';
import type { Address, Counters } from '../service.js';
import { type Destination, READ_SLOTS, UdpBatches } from '../../platform/udp/batches.js';
import { canSendFrom, createUdpSocket, plainAddress } from '../../platform/udp/socket.js';

/** libuv reads at most this many datagrams from a socket in one turn of the event loop. */
const DATAGRAMS_PER_TURN = 32;
/** After a stall, the socket must be emptied before it overflows. A flood must not hold the blocks up for as long. */
const MAX_WAITED_FOR = 8192;
const MAX_JUNK_WAITED_FOR = 256;
/** Datagrams that may wait for a congested network interface. Newer ones are dropped. */
const MAX_SEND_QUEUE = 1024;

/** The datagram is the first `length` of `bytes`, and is valid only during the call. */
export type DatagramHandler = (bytes: Uint8Array, length: number, host: string, port: number, arrival: number) => void;

/** Takes a datagram that no handler is for. False if it is nobody's. */
export type DatagramFallback = (...datagram: Parameters<DatagramHandler>) => boolean;

/** Gives a datagram to whomever it is for. False if there is nobody. */
export function dispatch(
  { handlers, fallback }: Pick<DatagramPort, 'handlers' | 'fallback'>,
  bytes: Uint8Array,
  length: number,
  host: string,
  port: number,
  arrival: number,
): boolean {
  // Nothing can be sent to port 0.
  if (port === 0) return false;
  const handler = length >= RTP_HEADER_BYTES && !isRtcp(bytes, length) ? handlers.get(readUint32(bytes, 8)) : undefined;
  if (!handler) return fallback?.(bytes, length, host, port, arrival) ?? false;
  handler(bytes, length, host, port, arrival);
  return true;
}

/** The one UDP port that all of a thread's rooms share. */
export interface DatagramPort {
  readonly address: Address;
  /** By the SSRCs that participants were given. */
  readonly handlers: Map<number, DatagramHandler>;
  fallback: DatagramFallback | undefined;
  /** For a thread that sleeps outside its event loop; undefined if only the event loop can read the port. */
  readonly descriptor: number | undefined;
  /** Prepares an IP address for `send`. `reachedAt` is the address of ours that it expects answers from. */
  destination(address: Address, reachedAt?: string): Destination;
  /** Sends a copy, by the end of this turn or at `flush`. False if the datagram was dropped. */
  send(datagram: Uint8Array, destination: Destination): boolean;
  flush(): void;
  /** Hands over the datagrams that are waiting. True if that needs another turn of the event loop. */
  readWaiting(turnsWaited: number): boolean;
  /** To be called often; asking for each datagram would cost a native call. */
  checkCongestion(): void;
  close(): Promise<void>;
}

export class UdpEndpoint implements DatagramPort {
  readonly handlers = new Map<number, DatagramHandler>();
  fallback: DatagramFallback | undefined;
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

  get descriptor(): number | undefined {
    return this.batches?.descriptor;
  }

  destination({ host: given, port }: Address, reachedAt?: string): Destination {
    const sameFamily = isIPv4(given) === isIPv4(this.address.host);
    if (!sameFamily && this.address.host !== '::') {
      throw new RoomError(
        'BAD_REQUEST',
        `the peer's host must be an IPv${isIPv4(given) ? 6 : 4} address on this server`,
      );
    }
    const host = sameFamily ? given : `::ffff:${given}`;
    const { addresses } = this.batches ?? {};
    // Bound to all addresses, the kernel would answer from the nearest, and a connected socket would not take that.
    const isWildcard = this.address.host === '0.0.0.0' || this.address.host === '::';
    const source = isWildcard && reachedAt && canSendFrom(reachedAt, plainAddress(host)) ? reachedAt : undefined;
    return {
      host,
      port,
      packed: addresses?.pack({ host, port }),
      from: source ? addresses?.packSource(source) : undefined,
    };
  }

  readWaiting(turnsWaited: number): boolean {
    if (!this.batches) return this.isWorthReadingOn(turnsWaited, DATAGRAMS_PER_TURN);
    let turn = 0;
    this.received = 0;
    this.rejectedBefore = this.counters.rejectedPackets;
    do this.readBatch();
    while (this.isWorthReadingOn(turn++, READ_SLOTS));
    return false;
  }

  checkCongestion(): void {
    this.congested = this.socket.getSendQueueCount() > MAX_SEND_QUEUE;
  }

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

  /** Whether the last read may have stopped at its limit of `most` datagrams, and a block should let it go on. */
  private isWorthReadingOn(turnsWaited: number, most: number): boolean {
    const { received } = this;
    const mostlyJunk = 2 * (this.counters.rejectedPackets - this.rejectedBefore) > received;
    this.waitedFor = received + (turnsWaited > 0 ? this.waitedFor : 0);
    this.received = 0;
    this.rejectedBefore = this.counters.rejectedPackets;
    return this.waitedFor < (mostlyJunk ? MAX_JUNK_WAITED_FOR : MAX_WAITED_FOR) && received >= most;
  }

  /** Node hands over one datagram, and those that wait behind it are read in a batch. */
  private take(first: Buffer, from: RemoteInfo): void {
    const now = performance.now();
    const isHandled = this.handle(first, first.length, from.address, from.port, now);
    this.flush();
    if (isHandled) this.meter.add(performance.now() - now + RECEIVE_COST_MS);
    this.readBatch();
  }

  private readBatch(): void {
    const { batches } = this;
    const count = batches?.read() ?? 0;
    if (!batches || count === 0) return;
    const now = performance.now();
    let handled = 0;
    for (let slot = 0; slot < count; slot++) {
      const arrival = now - batches.ageMs(slot);
      if (this.handle(batches.bytes(slot), batches.length(slot), batches.host(slot), batches.port(slot), arrival))
        handled++;
    }
    if (handled === 0) return;
    this.flush();
    this.meter.add(performance.now() - now + handled * BATCHED_COST_MS);
  }

  private handle(bytes: Uint8Array, length: number, host: string, port: number, arrival: number): boolean {
    this.received++;
    const isHandled = dispatch(this, bytes, length, host, port, arrival);
    if (!isHandled) this.counters.rejectedPackets++;
    return isHandled;
  }
}
