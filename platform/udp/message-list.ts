// The lists that `sendmmsg` and `recvmmsg` take, and the kernel's note of when a message came.
import { type Libc, MSG_DONTWAIT } from '../libc.js';
import { ADDRESS_WORDS } from './socket-addresses.js';

const SOL_SOCKET = 1;
const SO_TIMESTAMPNS = 35;
const CLOCK_REALTIME = 0;
/** A message seems older than this only if the system's clock was set meanwhile. */
const MAX_AGE_MS = 2000;

// In 32-bit words: the fields of a `struct mmsghdr`, and those of a `struct iovec` with an address and a control
// message after it. That tells when a message came, or which of our addresses it is to be sent from.
export const HEADER = {
  name: 0,
  nameLength: 2,
  vectors: 4,
  vectorCount: 6,
  control: 8,
  controlLength: 10,
  received: 14,
  words: 16,
};
export const DETAIL = { data: 0, dataLength: 2, address: 4, control: 12, seconds: 16, nanoseconds: 18, words: 22 };
const CONTROL_BYTES = 4 * (DETAIL.words - DETAIL.control);

/** Has the kernel note when each of a socket's messages comes. */
export const stampArrivals = (libc: Libc, descriptor: number): void =>
  void libc.setsockopt(descriptor, SOL_SOCKET, SO_TIMESTAMPNS, Int32Array.of(1), 4);

/** All headers, then all details, then all data. */
export class MessageList {
  readonly words: Int32Array;
  readonly data: Buffer[];
  private readonly libc: Libc;
  private readonly slots: number;
  /** The system's time of day at the last `receive`, as a `struct timespec`. */
  private readonly receivedAt = new Int32Array(new ArrayBuffer(16));

  constructor(libc: Libc, slots: number, slotBytes: number) {
    const dataStart = 4 * slots * (HEADER.words + DETAIL.words);
    const memory = new ArrayBuffer(dataStart + slots * slotBytes);
    const pointers = new BigUint64Array(memory);
    const point = (word: number, byte: number): bigint => (pointers[word / 2] = libc.addressOf(memory) + BigInt(byte));
    this.libc = libc;
    this.slots = slots;
    this.words = new Int32Array(memory);
    this.data = Array.from({ length: slots }, (_, slot) => {
      const [header, detail, data] = [slot * HEADER.words, this.detailOf(slot), dataStart + slot * slotBytes];
      point(header + HEADER.name, 4 * (detail + DETAIL.address));
      point(header + HEADER.vectors, 4 * detail);
      point(header + HEADER.control, 4 * (detail + DETAIL.control));
      point(detail + DETAIL.data, data);
      this.words[header + HEADER.controlLength] = CONTROL_BYTES;
      this.words[header + HEADER.nameLength] = 4 * ADDRESS_WORDS;
      this.words[header + HEADER.vectorCount] = 1;
      this.words[detail + DETAIL.dataLength] = slotBytes;
      return Buffer.from(memory, data, slotBytes);
    });
  }

  detailOf(slot: number): number {
    return this.slots * HEADER.words + slot * DETAIL.words;
  }

  /** Fills slots with what is waiting, and returns how many; -1 if nothing is, or the socket has failed. */
  receive(descriptor: number): number {
    const { libc, words } = this;
    const count = libc.recvmmsg(descriptor, words, this.slots, MSG_DONTWAIT, null);
    if (count > 0) libc.clock_gettime(CLOCK_REALTIME, this.receivedAt);
    for (let slot = 0; slot < count; slot++) {
      // The kernel sets the length to what it wrote, which is nothing for a message that came before the stamping began.
      const controlLength = slot * HEADER.words + HEADER.controlLength;
      if (words[controlLength] === 0) words[this.detailOf(slot) + DETAIL.seconds] = 0;
      words[controlLength] = CONTROL_BYTES;
    }
    return count;
  }

  length(slot: number): number {
    return this.words[slot * HEADER.words + HEADER.received];
  }

  /** How long the message had been waiting in the kernel when it was received; 0 if that is not known. */
  ageMs(slot: number): number {
    const { words, receivedAt } = this;
    const detail = this.detailOf(slot);
    const seconds = (receivedAt[0] - words[detail + DETAIL.seconds]) | 0;
    const age = 1000 * seconds + (receivedAt[2] - words[detail + DETAIL.nanoseconds]) / 1e6;
    return age > 0 && age < MAX_AGE_MS ? age : 0;
  }
}
