// Reads many WebSockets for a thread that has a beat of its own. Their frames wait in the kernel, which notes when they
// came, until the thread asks for them: no wake-up and no object for any packet of audio.
//
// It knows only a client's whole, short, well-formed frames (RFC 6455, section 5.2). At anything else, be it a close, a
// fragment, a fault or a flood, it gives the socket back, and `ws` goes on from that frame.
import { isUtf8 } from 'node:buffer';
import { PacketBuffer, readUint16 } from '../../common/bytes.js';
import { RateLimit } from '../../common/rate-limit.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import type { Libc } from '../libc.js';
import { MessageList, stampArrivals } from '../message-list.js';
import { LONG_LENGTH, WHOLE } from './websocket-frames.js';

const EPOLL = { cloexec: 0x80000, add: 1, remove: 2, input: 1 };
/** A `struct epoll_event` in words. Only on x64 is it packed. */
const EVENT = process.arch === 'x64' ? { descriptor: 1, words: 3 } : { descriptor: 2, words: 4 };
/** One `read` takes so much from each of so many sockets. The rest waits for the next. */
const MAX_SOCKETS = 512;
const READ_BYTES = 16384;

const MASKED = 0x80;
const MASK_BYTES = 4;
/** A socket may bring so many binary frames a second, each of up to `FRAME_BYTES`. Any other frame counts as several. */
const MAX_FRAME_RATE = 4000;
const FRAME_BYTES = 500;
const OTHER_FRAME_COST = 10;

/** Bytes are valid only during the call. Times are by `performance.now()`. */
export interface FrameHandler {
  binary(bytes: Uint8Array, arrival: number): void;
  text(text: string, arrival: number): void;
  ping(payload: Uint8Array): void;
  pong(payload: string, arrival: number): void;
  /** The socket is no longer read here. `rest` is what was read from it and not handled. */
  returned(rest: Uint8Array): void;
}

interface Reader {
  readonly descriptor: number;
  readonly handler: FrameHandler;
  readonly rate: RateLimit;
  /** What has been read and not handled: as a rule, the start of a frame whose end has yet to come. */
  partial: Buffer | undefined;
  wanted: boolean;
}

const NOTHING = new Uint8Array(0);
const payload = new PacketBuffer(MAX_RTP_BYTES);
const textOf = (bytes: Uint8Array): string => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();

function isKnown(first: number, second: number): boolean {
  const isControl = first === WHOLE.ping || first === WHOLE.pong;
  const longest = isControl ? LONG_LENGTH - 1 : LONG_LENGTH;
  return (
    (isControl || first === WHOLE.binary || first === WHOLE.text) && second >= MASKED && second - MASKED <= longest
  );
}

function unmask(bytes: Uint8Array, start: number, length: number): Uint8Array {
  const mask = start - MASK_BYTES;
  const target = payload.bytes;
  for (let i = 0; i < length; i++) target[i] = bytes[start + i] ^ bytes[mask + (i & 3)];
  return payload.view(length);
}

export class PolledWebSockets {
  /** Is ready for reading when any of the sockets is. */
  readonly descriptor: number;
  private readonly libc: Libc;
  private readonly readers = new Map<number, Reader>();
  private readonly events = new Int32Array(MAX_SOCKETS * EVENT.words);
  private readonly incoming: MessageList;
  private current: Reader | undefined;

  /** Whoever outlives the thread has to close `descriptor`. */
  constructor(libc: Libc) {
    this.libc = libc;
    this.descriptor = libc.epoll_create1(EPOLL.cloexec);
    this.incoming = new MessageList(libc, 1, READ_BYTES, 0);
  }

  /** The socket's next byte must be the first of a frame. */
  add(descriptor: number, handler: FrameHandler): void {
    const event = new Int32Array(EVENT.words);
    event[0] = EPOLL.input;
    event[EVENT.descriptor] = descriptor;
    if (this.libc.epoll_ctl(this.descriptor, EPOLL.add, descriptor, event) < 0) return handler.returned(NOTHING);
    stampArrivals(this.libc, descriptor);
    const rate = new RateLimit(MAX_FRAME_RATE, MAX_FRAME_RATE);
    this.readers.set(descriptor, { descriptor, handler, rate, partial: undefined, wanted: true });
  }

  /** Gives a socket back. A handler may do that to its own, and then gets no further frame. */
  remove(descriptor: number): void {
    const reader = this.readers.get(descriptor);
    if (reader) reader.wanted = false;
    if (reader && reader !== this.current) this.giveBack(reader);
  }

  removeAll(): void {
    for (const descriptor of this.readers.keys()) this.remove(descriptor);
  }

  /** Hands over the frames that are waiting. */
  read(): void {
    const { events, readers } = this;
    const count = readers.size > 0 ? this.libc.epoll_wait(this.descriptor, events, MAX_SOCKETS, 0) : 0;
    for (let i = 0; i < count; i++) {
      this.current = readers.get(events[i * EVENT.words + EVENT.descriptor]);
      if (this.current) this.readFrom(this.current);
    }
    this.current = undefined;
  }

  private readFrom(reader: Reader): void {
    const { incoming } = this;
    const { partial } = reader;
    const received = incoming.receive(reader.descriptor) > 0 ? incoming.length(0) : 0;
    // The connection has ended or failed, which Node will find too.
    if (received === 0) return this.giveBack(reader);
    const bytes = partial ? Buffer.concat([partial, incoming.data[0].subarray(0, received)]) : incoming.data[0];
    const end = partial ? bytes.length : received;
    const used = this.takeFrames(reader, bytes, end, performance.now() - incoming.ageMs(0));
    reader.partial = used < end ? Buffer.from(bytes.subarray(used, end)) : undefined;
    if (!reader.wanted) this.giveBack(reader);
  }

  /** Returns how many bytes it has used. */
  private takeFrames(reader: Reader, bytes: Uint8Array, end: number, arrival: number): number {
    const { handler } = reader;
    let at = 0;
    while (reader.wanted && at + 2 <= end) {
      const first = bytes[at];
      const isLong = bytes[at + 1] === MASKED + LONG_LENGTH;
      const start = at + (isLong ? 4 : 2) + MASK_BYTES;
      reader.wanted = isKnown(first, bytes[at + 1]);
      if (!reader.wanted || start > end) break;
      const length = isLong ? readUint16(bytes, at + 2) : bytes[at + 1] - MASKED;
      reader.wanted = length <= MAX_RTP_BYTES;
      if (!reader.wanted || start + length > end) break;
      const message = unmask(bytes, start, length);
      const cost = Math.max(first === WHOLE.binary ? 1 : OTHER_FRAME_COST, length / FRAME_BYTES);
      reader.wanted = reader.rate.allows(cost, arrival) && (first !== WHOLE.text || isUtf8(message));
      if (!reader.wanted) break;
      at = start + length;
      if (first === WHOLE.binary) handler.binary(message, arrival);
      else if (first === WHOLE.text) handler.text(textOf(message), arrival);
      else if (first === WHOLE.pong) handler.pong(textOf(message), arrival);
      else handler.ping(message);
    }
    return at;
  }

  private giveBack({ descriptor, handler, partial }: Reader): void {
    this.readers.delete(descriptor);
    this.libc.epoll_ctl(this.descriptor, EPOLL.remove, descriptor, null);
    handler.returned(partial ?? NOTHING);
  }
}
