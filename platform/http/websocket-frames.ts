// Writes a WebSocket's frames straight to its socket, several in one piece. `ws` writes each header and payload apart,
// through Node's streams, and for a packet of audio that costs as much as the kernel's work.
//
// | FIN and opcode | length, or 126 and two bytes of length | payload |   (RFC 6455, section 5.2)
import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { writeUint16 } from '../../common/bytes.js';
import { plainTcpDescriptorOf } from '../descriptors.js';
import { loadLibc, MSG_DONTWAIT } from '../libc.js';

/** The first byte of a frame that is a whole message. */
const WHOLE = { text: 0x81, binary: 0x82, ping: 0x89 } as const;
const LONG_LENGTH = 126;
/** When more than this would wait, it is written. */
const MAX_WAITING_BYTES = 16384;
const MSG_NOSIGNAL = 0x4000;

const scratch = Buffer.alloc(MAX_WAITING_BYTES + 4 + 0xffff);
/** A message to a whole room is framed once. */
const latest: { text: string; frame: Uint8Array } = { text: '', frame: frameOf(WHOLE.text, new Uint8Array(0)) };

/** Returns where the frame ends. */
function writeFrame(first: number, payload: Uint8Array, target: Uint8Array, at: number): number {
  const { length } = payload;
  const start = at + (length < LONG_LENGTH ? 2 : 4);
  target[at] = first;
  target[at + 1] = Math.min(length, LONG_LENGTH);
  if (length >= LONG_LENGTH) writeUint16(target, at + 2, length);
  target.set(payload, start);
  return start + length;
}

function frameOf(first: number, payload: Uint8Array): Uint8Array {
  const frame = Buffer.allocUnsafe(payload.length + (payload.length < LONG_LENGTH ? 2 : 4));
  writeFrame(first, payload, frame, 0);
  return frame;
}

/** Returns how much of `scratch` the kernel took. A full buffer or a failure is left for the stream to find and handle. */
function writeAtOnce(descriptor: number, size: number): number {
  const libc = loadLibc();
  if (libc) return Math.max(0, libc.send(descriptor, scratch, size, MSG_DONTWAIT | MSG_NOSIGNAL));
  try {
    return writeSync(descriptor, scratch, 0, size);
  } catch {
    return 0;
  }
}

/** A server's side of a WebSocket. Text and pings wait for `flush` or the next binary message, and share its write. */
export class FrameWriter {
  private readonly webSocket: WebSocket;
  /** Undefined if all has to go through `ws`. */
  private readonly socket: Socket | undefined;
  private readonly descriptor: number | undefined;
  private readonly waiting: Uint8Array[] = [];
  private waitingBytes = 0;

  /** `stream` is the socket that the handshake came through. */
  constructor(webSocket: WebSocket, stream: unknown) {
    this.webSocket = webSocket;
    // With compression `ws` queues messages, and ours would overtake them.
    this.socket = stream instanceof Socket && webSocket.extensions === '' ? stream : undefined;
    this.descriptor = this.socket && plainTcpDescriptorOf(this.socket);
  }

  /** Bytes that the kernel has had no room for. */
  get buffered(): number {
    return this.socket?.writableLength ?? this.webSocket.bufferedAmount;
  }

  /** Sends a copy of a message of up to 65,535 bytes. */
  binary(message: Uint8Array): void {
    if (this.socket) this.write(this.socket, writeFrame(WHOLE.binary, message, scratch, this.takeWaiting()));
    else this.webSocket.send(Buffer.from(message));
  }

  text(text: string): void {
    // A character takes up to three bytes.
    if (!this.socket || 3 * text.length + 4 > MAX_WAITING_BYTES) {
      this.flush();
      return this.webSocket.send(text);
    }
    if (text !== latest.text) Object.assign(latest, { text, frame: frameOf(WHOLE.text, Buffer.from(text)) });
    this.queue(latest.frame);
  }

  ping(tag: string): void {
    if (this.socket) this.queue(frameOf(WHOLE.ping, Buffer.from(tag)));
    else this.webSocket.ping(tag);
  }

  flush(): void {
    if (this.socket && this.waitingBytes > 0) this.write(this.socket, this.takeWaiting());
  }

  private queue(frame: Uint8Array): void {
    if (this.waitingBytes + frame.length > MAX_WAITING_BYTES) this.flush();
    this.waiting.push(frame);
    this.waitingBytes += frame.length;
  }

  /** Moves the waiting frames to the start of `scratch`, and returns their size. */
  private takeWaiting(): number {
    const size = this.waitingBytes;
    while (this.waitingBytes > 0) {
      const frame = this.waiting.pop() as Uint8Array;
      scratch.set(frame, (this.waitingBytes -= frame.length));
    }
    return size;
  }

  private write(socket: Socket, size: number): void {
    const { webSocket, descriptor } = this;
    if (webSocket.readyState !== webSocket.OPEN || !socket.writable) return;
    const written = descriptor !== undefined && socket.writableLength === 0 ? writeAtOnce(descriptor, size) : 0;
    if (written < size) socket.write(Buffer.from(scratch.subarray(written, size)));
  }
}
