// A connected socket for a thread that has a beat of its own. Datagrams wait in the kernel, which notes when each came,
// until the thread asks for them: no wake-up and no object for any of them.
import type { Socket } from 'node:dgram';
import { stopUdpReading } from '../descriptors.js';
import { MSG_DONTWAIT } from '../libc.js';
import { READ_SLOTS, UdpBatches } from './batches.js';

/** What is beyond this waits for the next call, so that a flood cannot hold the thread. */
const MAX_BATCHES = 8;

/** The datagram is the first `length` bytes, which are valid only during the call. */
export type DatagramHandler = (bytes: Uint8Array, length: number, arrival: number) => void;

export class PolledSocket {
  private readonly batches: UdpBatches;

  private constructor(batches: UdpBatches) {
    this.batches = batches;
  }

  /** Takes over a connected socket, until that is closed. Undefined where the system has no way. */
  static of(socket: Socket): PolledSocket | undefined {
    const batches = UdpBatches.of(socket);
    return batches && stopUdpReading(socket) ? new PolledSocket(batches) : undefined;
  }

  /** False if the kernel did not take it. */
  send(bytes: Uint8Array, length: number): boolean {
    return this.batches.libc.send(this.batches.descriptor, bytes, length, MSG_DONTWAIT) === length;
  }

  /** Hands over what is waiting, with the times of arrival by `performance.now()`. */
  read(take: DatagramHandler): void {
    const { batches } = this;
    for (let round = 0, count = READ_SLOTS; round < MAX_BATCHES && count === READ_SLOTS; round++) {
      count = batches.read();
      const now = count > 0 ? performance.now() : 0;
      for (let slot = 0; slot < count; slot++)
        take(batches.bytes(slot), batches.length(slot), now - batches.ageMs(slot));
    }
  }
}
