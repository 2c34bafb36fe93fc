// Writes a WebSocket's binary messages straight to its socket, each as one buffer. `ws` writes the header and the
// payload apart, which costs several times more than the copy that this makes.
//
// | 0x82 | length, or 126 and two bytes of length | payload |   (RFC 6455, section 5.2)
import { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { writeUint16 } from '../../common/bytes.js';

const FINAL_BINARY_FRAME = 0x82;
const LONG_LENGTH = 126;

/** Sends a copy of a binary message of up to 65,535 bytes. */
export type BinarySender = (message: Uint8Array) => void;

/** For a server's side of a WebSocket, on the socket that its handshake came through. */
export function binarySenderFor(webSocket: WebSocket, socket: unknown): BinarySender {
  // With compression `ws` queues messages, and ours would overtake them.
  if (!(socket instanceof Socket) || webSocket.extensions !== '')
    return (message) => webSocket.send(Buffer.from(message));
  return (message) => {
    if (webSocket.readyState !== webSocket.OPEN) return;
    const { length } = message;
    const start = length < LONG_LENGTH ? 2 : 4;
    const frame = Buffer.allocUnsafe(start + length);
    frame[0] = FINAL_BINARY_FRAME;
    frame[1] = Math.min(length, LONG_LENGTH);
    if (start > 2) writeUint16(frame, 2, length);
    frame.set(message, start);
    socket.write(frame);
  };
}
