// Many datagrams in one system call, and without an object for each: Node's own way costs several microseconds more.
// The socket stays Node's, which still wakes us for input and takes over whatever the kernel does not accept at once.
import { copyInto } from '../../common/copy-into.js';
import type { Socket } from 'node:dgram';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import { udpDescriptorOf } from '../descriptors.js';
import { type Libc, loadLibc, MSG_DONTWAIT } from '../libc.js';
import { DETAIL, HEADER, MessageList, stampArrivals } from './message-list.js';
import type { Address } from './socket.js';
import { ADDRESS_WORDS, portAt, SocketAddresses } from './socket-addresses.js';

export const READ_SLOTS = 32;
/** Few enough that the first does not wait long for the last to be encoded. */
const SEND_SLOTS = 16;
/** A longer datagram is cut to this, which is still too long to pass for a packet. */
const SLOT_BYTES = MAX_RTP_BYTES + 64;

export interface Destination extends Address {
  /** As the kernel takes it, if batches can go there. */
  readonly packed: Int32Array | undefined;
  /** A control message with the address to send from, if the kernel is not to choose. */
  readonly from?: Int32Array | undefined;
}

export class UdpBatches {
  readonly libc: Libc;
  private readonly socket: Socket;
  readonly descriptor: number;
  readonly addresses: SocketAddresses;
  private readonly incoming: MessageList;
  private readonly outgoing: MessageList;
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
    this.incoming = new MessageList(libc, READ_SLOTS, SLOT_BYTES);
    stampArrivals(libc, descriptor);
    this.outgoing = new MessageList(libc, SEND_SLOTS, SLOT_BYTES);
    this.remainders = this.outgoing.data.map((_, slot) => this.outgoing.words.subarray(slot * HEADER.words));
  }

  /** For a bound socket, and only until that is closed. Undefined where the system or the installation has no way. */
  static of(socket: Socket): UdpBatches | undefined {
    const [libc, descriptor] = [loadLibc(), udpDescriptorOf(socket)];
    return libc && descriptor !== undefined ? new UdpBatches(libc, socket, descriptor) : undefined;
  }

  /** Takes in datagrams that are waiting, and returns how many. They are valid until the next call. */
  read(): number {
    return Math.max(0, this.incoming.receive(this.descriptor));
  }

  /** The datagram is the first `length(slot)` of these bytes. */
  bytes(slot: number): Buffer {
    return this.incoming.data[slot];
  }

  length(slot: number): number {
    return this.incoming.length(slot);
  }

  /** How long the datagram had been waiting in the kernel when it was read. */
  ageMs(slot: number): number {
    return this.incoming.ageMs(slot);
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
    copyInto(data[this.waiting], datagram);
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
