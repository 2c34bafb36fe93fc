// Lends the reading of a WebSocket's TCP socket to another thread, before `ws` has seen any of its bytes.
import { closeSync } from 'node:fs';
import { Socket } from 'node:net';
import { plainTcpDescriptorOf, stopTcpReading } from '../descriptors.js';
import { loadLibc } from '../libc.js';

const F_DUPFD_CLOEXEC = 1030;

export class ReadLoan {
  private readonly socket: Socket;
  private restart: (() => void) | undefined;
  private copy = -1;

  private constructor(socket: Socket, restart: () => void) {
    this.socket = socket;
    this.restart = restart;
  }

  /** Stops Node's reading until `end`. Undefined for TLS, for a socket that has been read from, and off Linux. */
  static prepare(stream: unknown): ReadLoan | undefined {
    if (!(stream instanceof Socket) || plainTcpDescriptorOf(stream) === undefined || !loadLibc()) return undefined;
    const restart = stream.readableDidRead || stream.readableLength > 0 ? undefined : stopTcpReading(stream);
    return restart && new ReadLoan(stream, restart);
  }

  /**
   * A descriptor for the borrower, or undefined if there is none. It is a copy, so that its number cannot pass to
   * another file while the borrower still reads. The connection stays open until `end`.
   */
  open(): number | undefined {
    const descriptor = this.restart && plainTcpDescriptorOf(this.socket);
    if (descriptor !== undefined) this.copy = loadLibc()?.fcntl(descriptor, F_DUPFD_CLOEXEC, 0) ?? -1;
    return this.copy < 0 ? undefined : this.copy;
  }

  /** Node reads again, beginning with the bytes that the borrower has read and not used. */
  end(rest?: Uint8Array): void {
    const { socket, restart, copy } = this;
    this.restart = undefined;
    this.copy = -1;
    if (copy >= 0) closeSync(copy);
    restart?.();
    if (rest?.length && !socket.destroyed) socket.push(rest);
  }
}
