// Many datagrams in one system call, and without an object for each: Node's own way costs several microseconds more.
// The socket stays Node's, which still wakes us for input and takes over whatever the kernel does not accept at once.
import type { Socket } from 'node:dgram';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import { type Libc, loadLibc } from '../libc.js';
import { udpDescriptorOf } from '../descriptors.js';
import type { Address } from './socket.js';
import { ADDRESS_WORDS, portAt, SocketAddresses } from './socket-addresses.js';

export const READ_SLOTS = 32;
/** Few enough that the first does not wait long for the last to be encoded. */
const SEND_SLOTS = 16;
/** A longer datagram is cut to this, which is still too long to pass for a packet. */
const SLOT_BYTES = MAX_RTP_BYTES + 64;
const MSG_DONTWAIT = 0x40;
const SOL_SOCKET = 1;
const SO_TIMESTAMPNS = 35;
const CLOCK_REALTIME = 0;
/** A datagram seems older than this only if the system's clock was set meanwhile. */
const MAX_AGE_MS = 2000;

// In 32-bit words: the fields of a `struct mmsghdr`, and those of a `struct iovec` with an address and a control
// message after it. That tells when a datagram came, or which of our addresses it is to be sent from.
const HEADER = {
  name: 0,
  nameLength: 2,
  vectors: 4,
  vectorCount: 6,
  control: 8,
  controlLength: 10,
  received: 14,
  words: 16,
};
const DETAIL = { data: 0, dataLength: 2, address: 4, control: 12, seconds: 16, nanoseconds: 18, words: 22 };
const CONTROL_BYTES = 4 * (DETAIL.words - DETAIL.control);

export interface Destination extends Address {
  /** As the kernel takes it, if batches can go there. */
  readonly packed: Int32Array | undefined;
  /** A control message with the address to send from, if the kernel is not to choose. */
  readonly from?: Int32Array | undefined;
}

/** A list of messages as the kernel takes it: all headers, then all details, then all data. */
class Messages {
  readonly words: Int32Array;
  readonly data: Buffer[];
  private readonly slots: number;

  constructor(libc: Libc, slots: number) {
    const dataStart = 4 * slots * (HEADER.words + DETAIL.words);
    const memory = new ArrayBuffer(dataStart + slots * SLOT_BYTES);
    const pointers = new BigUint64Array(memory);
    const point = (word: number, byte: number): bigint => (pointers[word / 2] = libc.addressOf(memory) + BigInt(byte));
    this.slots = slots;
    this.words = new Int32Array(memory);
    this.data = Array.from({ length: slots }, (_, slot) => {
      const [header, detail, data] = [slot * HEADER.words, this.detailOf(slot), dataStart + slot * SLOT_BYTES];
      point(header + HEADER.name, 4 * (detail + DETAIL.address));
      point(header + HEADER.vectors, 4 * detail);
      point(header + HEADER.control, 4 * (detail + DETAIL.control));
      point(detail + DETAIL.data, data);
      this.words[header + HEADER.controlLength] = CONTROL_BYTES;
      this.words[header + HEADER.nameLength] = 4 * ADDRESS_WORDS;
      this.words[header + HEADER.vectorCount] = 1;
      this.words[detail + DETAIL.dataLength] = SLOT_BYTES;
      return Buffer.from(memory, data, SLOT_BYTES);
    });
  }

  detailOf(slot: number): number {
    return this.slots * HEADER.words + slot * DETAIL.words;
  }
}

export class UdpBatches {
  private readonly libc: Libc;
  private readonly socket: Socket;
  readonly descriptor: number;
  readonly addresses: SocketAddresses;
  private readonly incoming: Messages;
  /** The system's time of day at the last `read`, as a `struct timespec`. */
  private readonly readAt = new Int32Array(new ArrayBuffer(16));
  private readonly outgoing: Messages;
  /** The outgoing list from each slot on. */
  private readonly remainders: Int32Array[];
  private readonly destinations: Address[] = [];
  private waiting = 0;
  /** Node is holding datagrams back, and later ones must not overtake them. */
  private backedUp = false;

  private constructor(libc: Libc, socket: Socket, descriptor: number) {
    this.libc = libc;
    this.socket = socket;
    this.descriptor = descriptor;
    this.addresses = new SocketAddresses(libc);
    this.incoming = new Messages(libc, READ_SLOTS);
    libc.setsockopt(descriptor, SOL_SOCKET, SO_TIMESTAMPNS, Int32Array.of(1), 4);
    this.outgoing = new Messages(libc, SEND_SLOTS);
    this.remainders = this.outgoing.data.map((_, slot) => this.outgoing.words.subarray(slot * HEADER.words));
  }

  /** For a bound socket, and only until that is closed. Undefined where the system or the installation has no way. */
  static of(socket: Socket): UdpBatches | undefined {
    const [libc, descriptor] = [loadLibc(), udpDescriptorOf(socket)];
    return libc && descriptor !== undefined ? new UdpBatches(libc, socket, descriptor) : undefined;
  }

  /** Takes in datagrams that are waiting, and returns how many. They are valid until the next call. */
  read(): number {
    const count = this.libc.recvmmsg(this.descriptor, this.incoming.words, READ_SLOTS, MSG_DONTWAIT, null);
    if (count > 0) this.libc.clock_gettime(CLOCK_REALTIME, this.readAt);
    return Math.max(0, count);
  }

  /** The datagram is the first `length(slot)` of these bytes. */
  bytes(slot: number): Buffer {
    return this.incoming.data[slot];
  }

  length(slot: number): number {
    return this.incoming.words[slot * HEADER.words + HEADER.received];
  }

  /** How long the datagram had been waiting in the kernel when it was read. */
  ageMs(slot: number): number {
    const { words } = this.incoming;
    const detail = this.incoming.detailOf(slot);
    const seconds = (this.readAt[0] - words[detail + DETAIL.seconds]) | 0;
    const age = 1000 * seconds + (this.readAt[2] - words[detail + DETAIL.nanoseconds]) / 1e6;
    return age > 0 && age < MAX_AGE_MS ? age : 0;
  }

  host(slot: number): string {
    return this.addresses.hostAt(this.incoming.words, this.incoming.detailOf(slot) + DETAIL.address);
  }

  port(slot: number): number {
    return portAt(this.incoming.words, this.incoming.detailOf(slot) + DETAIL.address);
  }

  /** Takes a copy, which leaves when the list is full or is flushed. False if Node has to send this one. */
  add(datagram: Uint8Array, destination: Destination): boolean {
    this.backedUp &&= this.socket.getSendQueueCount() > 0;
    const address = destination.packed;
    if (!address || this.backedUp || datagram.length > SLOT_BYTES) return false;
    const { words, data } = this.outgoing;
    const detail = this.outgoing.detailOf(this.waiting);
    for (let i = 0; i < ADDRESS_WORDS; i++) words[detail + DETAIL.address + i] = address[i];
    words[detail + DETAIL.dataLength] = datagram.length;
    words[this.waiting * HEADER.words + HEADER.controlLength] = destination.from?.byteLength ?? 0;
    if (destination.from) words.set(destination.from, detail + DETAIL.control);
    data[this.waiting].set(datagram);
    this.destinations[this.waiting++] = destination;
    if (this.waiting === SEND_SLOTS) this.flush();
    return true;
  }

  flush(): void {
    const { outgoing, socket, waiting } = this;
    this.waiting = 0;
    for (let slot = 0; slot < waiting; slot++) {
      if (!this.backedUp) {
        slot += Math.max(0, this.libc.sendmmsg(this.descriptor, this.remainders[slot], waiting - slot, MSG_DONTWAIT));
        if (slot === waiting) return;
      }
      // Either the socket's buffer is full, and Node will wait for room; or this one cannot be sent at all.
      const bytes = outgoing.data[slot].subarray(0, outgoing.words[outgoing.detailOf(slot) + DETAIL.dataLength]);
      socket.send(Buffer.from(bytes), this.destinations[slot].port, this.destinations[slot].host);
      this.backedUp = socket.getSendQueueCount() > 0;
    }
  }
}
