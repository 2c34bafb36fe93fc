// Writes a WebSocket's binary messages straight to its socket, each in one piece. `ws` writes the header and the payload
// apart, through Node's streams, and for a packet of audio that costs as much as the kernel's work.
//
// | 0x82 | length, or 126 and two bytes of length | payload |   (RFC 6455, section 5.2)
import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { writeUint16 } from '../../common/bytes.js';
import { plainTcpDescriptorOf } from '../descriptors.js';

const FINAL_BINARY_FRAME = 0x82;
const LONG_LENGTH = 126;
const frame = Buffer.alloc(4 + 0xffff);

/** Sends a copy of a binary message of up to 65,535 bytes. */
export type BinarySender = (message: Uint8Array) => void;

/** Returns the frame's size. */
function writeFrame(message: Uint8Array): number {
  const { length } = message;
  const start = length < LONG_LENGTH ? 2 : 4;
  frame[0] = FINAL_BINARY_FRAME;
  frame[1] = Math.min(length, LONG_LENGTH);
  if (start > 2) writeUint16(frame, 2, length);
  frame.set(message, start);
  return start + length;
}

/** Returns how much the kernel took. A full buffer or a failure is left for the stream to find and handle. */
function writeAtOnce(descriptor: number, size: number): number {
  try {
    return writeSync(descriptor, frame, 0, size);
  } catch {
    return 0;
  }
}

/** For a server's side of a WebSocket, on the socket that its handshake came through. */
export function binarySenderFor(webSocket: WebSocket, socket: unknown): BinarySender {
  // With compression `ws` queues messages, and ours would overtake them.
  if (!(socket instanceof Socket) || webSocket.extensions !== '')
    return (message) => webSocket.send(Buffer.from(message));
  const descriptor = plainTcpDescriptorOf(socket);
  return (message) => {
    if (webSocket.readyState !== webSocket.OPEN || !socket.writable) return;
    const size = writeFrame(message);
    const written = descriptor !== undefined && socket.writableLength === 0 ? writeAtOnce(descriptor, size) : 0;
    if (written < size) socket.write(Buffer.from(frame.subarray(written, size)));
  };
}
