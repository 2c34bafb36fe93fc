// The WebSockets that a room thread reads itself. Audio and control messages go straight to the room, and the rest to
// the main thread, which still does all the writing.
import { PolledWebSockets } from '../../platform/http/polled-websockets.js';
import type { Libc } from '../../platform/libc.js';
import type { Mailbox } from '../../platform/threads/mailbox.js';
import { toSharedTime } from '../../platform/timers/shared-time.js';
import type { Membership } from '../service.js';
import type { FromThread, Pong, ToThread } from './messages.js';

/** The main thread learns this often that a peer which answers no pings is still sending. */
const HEARD_MS = 250;

export class BorrowedSockets {
  private readonly sockets: PolledWebSockets;
  private readonly mailbox: Mailbox<FromThread, ToThread>;
  /** By channel. */
  private readonly descriptors = new Map<number, number>();
  private readonly pongs: Pong[] = [];
  private closed = false;

  constructor(libc: Libc, mailbox: Mailbox<FromThread, ToThread>) {
    this.sockets = new PolledWebSockets(libc);
    this.mailbox = mailbox;
  }

  /** Is ready for reading when any of the sockets is. */
  get descriptor(): number {
    return this.sockets.descriptor;
  }

  /** False if it takes no more. */
  add(channel: number, descriptor: number, marker: string | undefined, membership: Membership): boolean {
    const { mailbox, pongs } = this;
    if (this.closed) return false;
    const heard = { at: -Infinity };
    const notePong = (payload: string | undefined, arrival: number): void =>
      void pongs.push([channel, payload, toSharedTime((heard.at = arrival))]);
    // While the main thread is behind, it is to read for itself, so that nothing piles up on the way to it.
    const passOn = (...message: FromThread): void => {
      mailbox.post(...message);
      if (mailbox.congested) this.remove(channel);
    };
    this.descriptors.set(channel, descriptor);
    this.sockets.add(descriptor, {
      binary(bytes, arrival) {
        if (arrival - heard.at > HEARD_MS) notePong(undefined, arrival);
        membership.audio(bytes, arrival);
      },
      text(text, arrival) {
        if (arrival - heard.at > HEARD_MS) notePong(undefined, arrival);
        if (marker !== undefined && text.includes(marker)) passOn('diverted', channel, text);
        else membership.text(text);
      },
      ping: (payload) => passOn('ping', channel, payload),
      pong: notePong,
      returned: (rest) => {
        this.descriptors.delete(channel);
        mailbox.post('returned', channel, rest);
      },
    });
    return true;
  }

  remove(channel: number): void {
    const descriptor = this.descriptors.get(channel);
    if (descriptor !== undefined) this.sockets.remove(descriptor);
  }

  /** Pongs are dropped while the main thread is behind; the next one answers for them. */
  read(): void {
    const { pongs, mailbox } = this;
    this.sockets.read();
    if (pongs.length === 0) return;
    if (!mailbox.congested) mailbox.post('pongs', pongs);
    pongs.length = 0;
  }

  /** Nobody will call `read` any more. */
  close(): void {
    this.closed = true;
    this.sockets.removeAll();
  }
}
