// A UDP socket whose datagrams the kernel times as they arrive, and which is read only now and then. Taking 100,000
// packets a second one by one, the load generator would be late itself, and would count that against the server.
import koffi from 'koffi';

const [AF_INET, SOCK_DGRAM, SOL_SOCKET, SO_TIMESTAMPNS, MSG_DONTWAIT] = [2, 2, 1, 35, 0x40];
const SLOTS = 64;
const HEADER_BYTES = 64;
/** After all headers, each slot has a `struct iovec`, a control message with the time, and the datagram's start. */
const SLOT = { control: 16, seconds: 32, nanoseconds: 40, data: 48, bytes: 64 };

const libc = koffi.load(null);
const declare = (declaration: string): ((...values: unknown[]) => number) => libc.func(declaration);
const socket = declare('int socket(int, int, int)');
const setsockopt = declare('int setsockopt(int, int, int, void *, int)');
const connect = declare('int connect(int, void *, int)');
const send = declare('long send(int, void *, size_t, int)');
const recvmmsg = declare('int recvmmsg(int, void *, unsigned int, int, void *)');
const close = declare('int close(int)');

const memory = Buffer.alloc(SLOTS * (HEADER_BYTES + SLOT.bytes));
const slotAt = (slot: number): number => SLOTS * HEADER_BYTES + slot * SLOT.bytes;
const starts = Array.from({ length: SLOTS }, (_, slot) => {
  const [header, at] = [slot * HEADER_BYTES, slotAt(slot)];
  const point = (field: number, length: number, target: number): void => {
    memory.writeBigUInt64LE(koffi.address(memory) + BigInt(target), field);
    memory.writeUInt32LE(length, field + 8);
  };
  point(header + 16, 1, at);
  point(header + 32, SLOT.data - SLOT.control, at + SLOT.control);
  point(at, SLOT.bytes - SLOT.data, at + SLOT.data);
  return memory.subarray(at + SLOT.data, at + SLOT.bytes);
});
const firstSecond = Math.floor(Date.now() / 1000);

function checked(result: number): number {
  if (result < 0) throw new Error(`a system call on a UDP socket failed with error number ${koffi.errno()}`);
  return result;
}

/** Talks to one port on loopback. */
export class StampedSocket {
  private readonly descriptor = checked(socket(AF_INET, SOCK_DGRAM, 0));
  private readonly onDatagram: (start: Uint8Array, arrivalMs: number) => void;

  /** `onDatagram` gets a datagram's first 16 bytes. */
  constructor(port: number, onDatagram: (start: Uint8Array, arrivalMs: number) => void) {
    this.onDatagram = onDatagram;
    const address = Buffer.alloc(16);
    address.set([AF_INET, 0, port >> 8, port & 255, 127, 0, 0, 1]);
    checked(setsockopt(this.descriptor, SOL_SOCKET, SO_TIMESTAMPNS, Int32Array.of(1), 4));
    checked(connect(this.descriptor, address, address.length));
  }

  send(datagram: Uint8Array): void {
    send(this.descriptor, datagram, datagram.length, MSG_DONTWAIT);
  }

  collect(): void {
    for (let count = SLOTS; count === SLOTS;) {
      count = recvmmsg(this.descriptor, memory, SLOTS, MSG_DONTWAIT, null);
      for (let slot = 0; slot < count; slot++) {
        const seconds = memory.readUInt32LE(slotAt(slot) + SLOT.seconds) - firstSecond;
        this.onDatagram(starts[slot], 1000 * seconds + memory.readUInt32LE(slotAt(slot) + SLOT.nanoseconds) / 1e6);
      }
    }
  }

  close(): void {
    close(this.descriptor);
  }
}
