// Audio, text and other messages between two threads, in order, through a ring in each direction. The reader is woken
// only if it has asked to be, so a thread that looks in once a block costs its writer no system call.
import { writeSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import type { MessagePort, Worker } from 'node:worker_threads';
import { PacketBuffer } from '../../common/bytes.js';
import { fromSharedTime, toSharedTime } from '../timers/shared-time.js';
import { type RecordHandler, Ring } from './ring.js';

const RING_BYTES = 2 ** 20;
/** Anything longer travels in pieces. */
const PIECE_BYTES = 2 ** 16;
const RETRY_MS = 2;
const KIND = { audio: 0, text: 1, periodicText: 2, message: 3, piece: 4, sameText: 5, samePeriodicText: 6 } as const;
/** The values of a bell that are not the descriptor of an eventfd. */
const BELL = { silent: -1, port: -2 } as const;
const EVENTFD_INCREMENT = new Uint8Array(BigUint64Array.of(1n).buffer);

const NOTHING = new Uint8Array(0);
const packet = new PacketBuffer(8192);

/** One direction: its ring, and how its reader wants to be woken. */
export interface Lane {
  readonly ring: SharedArrayBuffer;
  readonly bell: Int32Array;
}

export const createLane = (): Lane => ({
  ring: Ring.allocate(RING_BYTES),
  bell: new Int32Array(new SharedArrayBuffer(4)).fill(BELL.port),
});

export interface MailboxOptions<Incoming> {
  readonly port: MessagePort | Worker;
  readonly outgoing: Lane;
  readonly incoming: Lane;
  /** Calls back when it is time to wake the reader for what has gathered. */
  readonly later: (flush: () => void) => unknown;
  readonly onMessage: (message: Incoming) => void;
  readonly onText: (channel: number, text: string, periodic: boolean) => void;
  /** The bytes are valid only during the call. `time` is when they were posted. */
  readonly onAudio: (channel: number, bytes: Uint8Array, time: number) => void;
}

/** Nothing is dropped here. What finds the ring full waits, and the caller is to stop while it is `congested`. */
export class Mailbox<Outgoing extends unknown[], Incoming extends unknown[]> {
  private readonly options: MailboxOptions<Incoming>;
  private readonly outgoing: Ring;
  private readonly incoming: Ring;
  private readonly overflow: { kind: number; channel: number; time: number; bytes: Uint8Array }[] = [];
  private readonly pieces: Buffer[] = [];
  /** The latest text each way. One that goes to a whole room is sent once, and then referred to. */
  private postedText = '';
  private takenText = '';
  private retry: NodeJS.Timeout | undefined;
  private unannounced = false;
  private flushPending = false;
  /** The owner calls `read` itself, and the port's bell is not wanted. */
  private polled = false;
  private closed = false;

  constructor(options: MailboxOptions<Incoming>) {
    this.options = options;
    this.outgoing = new Ring(options.outgoing.ring);
    this.incoming = new Ring(options.incoming.ring);
    options.port.on('message', this.answerBell);
  }

  get congested(): boolean {
    return this.overflow.length > 0;
  }

  post(...message: Outgoing): void {
    this.write(KIND.message, 0, 0, serialize(message));
  }

  postText(channel: number, text: string, periodic: boolean): void {
    if (text === this.postedText) this.write(periodic ? KIND.samePeriodicText : KIND.sameText, channel, 0, NOTHING);
    else this.write(periodic ? KIND.periodicText : KIND.text, channel, 0, Buffer.from((this.postedText = text)));
  }

  /** Takes a copy. */
  postAudio(channel: number, bytes: Uint8Array, time = 0): void {
    this.write(KIND.audio, channel, toSharedTime(time), bytes);
  }

  /** Wakes the reader, if there is news and it has asked for that. */
  flush(): void {
    const { overflow, outgoing } = this;
    if (this.closed) return;
    if (overflow.length > 0) {
      const stuck = overflow.findIndex(({ kind, channel, time, bytes }) => !outgoing.write(kind, channel, time, bytes));
      overflow.splice(0, stuck < 0 ? overflow.length : stuck);
      this.unannounced = true;
      if (stuck >= 0) this.retry ??= setTimeout(this.flushAgain, RETRY_MS);
    }
    if (!this.unannounced) return;
    this.unannounced = false;
    const bell = Atomics.exchange(this.options.outgoing.bell, 0, BELL.silent);
    if (bell === BELL.port) this.options.port.postMessage(0);
    else if (bell >= 0) writeSync(bell, EVENTFD_INCREMENT);
  }

  /** Hands over what has come. */
  read(): void {
    this.incoming.read(this.take);
  }

  /** For an owner that polls: has the next news ring an eventfd. False if there is news already. */
  armDescriptor(descriptor: number): boolean {
    this.polled = true;
    return this.arm(descriptor);
  }

  /** Whether the owner calls `read` itself. Otherwise news comes through the event loop. */
  setPolled(polled: boolean): void {
    this.polled = polled;
    if (!polled) this.answerBell();
  }

  /** The other thread has ended. */
  close(): void {
    this.closed = true;
    this.overflow.length = 0;
    clearTimeout(this.retry);
  }

  private arm(bell: number): boolean {
    Atomics.store(this.options.incoming.bell, 0, bell);
    return this.incoming.isEmpty;
  }

  private readonly answerBell = (): void => {
    this.read();
    if (!this.polled && !this.arm(BELL.port)) setImmediate(this.answerBell);
  };

  private readonly flushAgain = (): void => {
    this.retry = undefined;
    this.flush();
  };

  private readonly flushLater = (): void => {
    this.flushPending = false;
    this.flush();
  };

  private write(kind: number, channel: number, time: number, bytes: Uint8Array): void {
    if (this.closed) return;
    let start = 0;
    for (; bytes.length - start > PIECE_BYTES; start += PIECE_BYTES) {
      this.writeRecord(KIND.piece, channel, time, bytes, start, PIECE_BYTES);
    }
    this.writeRecord(kind, channel, time, bytes, start, bytes.length - start);
    this.unannounced = true;
    if (!this.flushPending) this.options.later(this.flushLater);
    this.flushPending = true;
  }

  private writeRecord(
    kind: number,
    channel: number,
    time: number,
    bytes: Uint8Array,
    start: number,
    length: number,
  ): void {
    if (this.overflow.length === 0 && this.outgoing.write(kind, channel, time, bytes, start, length)) return;
    this.overflow.push({ kind, channel, time, bytes: Buffer.from(bytes.subarray(start, start + length)) });
  }

  private readonly take: RecordHandler = (kind, channel, time, bytes, start, length) => {
    const { onAudio, onText, onMessage } = this.options;
    if (kind === KIND.audio && this.pieces.length === 0 && length <= packet.bytes.length) {
      return onAudio(channel, packet.copy(bytes, start, length), fromSharedTime(time));
    }
    if (kind === KIND.sameText || kind === KIND.samePeriodicText) {
      return onText(channel, this.takenText, kind === KIND.samePeriodicText);
    }
    const last = Buffer.from(bytes.subarray(start, start + length));
    if (kind === KIND.piece) return void this.pieces.push(last);
    const whole = this.pieces.length > 0 ? Buffer.concat([...this.pieces.splice(0), last]) : last;
    if (kind === KIND.audio) onAudio(channel, whole, fromSharedTime(time));
    else if (kind === KIND.message) onMessage(deserialize(whole) as Incoming);
    else onText(channel, (this.takenText = whole.toString()), kind === KIND.periodicText);
  };
}
