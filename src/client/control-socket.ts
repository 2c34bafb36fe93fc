import { createHash } from 'node:crypto';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import { WebSocket } from 'ws';
import { SILENCE_LIMIT_MS } from '../../transport/client/core.js';
import type { ClientMessage } from '../../transport/protocol/client-messages.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { parseServerMessage, type ServerMessage } from '../../transport/protocol/messages.js';
import { MAX_BUFFERED_BYTES } from './media.js';
import type { Credentials } from './options.js';

const MAX_REFUSAL_CHARACTERS = 4096;
const FAREWELL_MS = 1000;

export interface ControlSocketEvents {
  message(message: ServerMessage): void;
  packet(bytes: Uint8Array): void;
  /** Called once, and last. */
  closed(cause: RoomError): void;
}

const failure = (reason: string): RoomError => new RoomError('CONNECTION_FAILED', reason);

/** The server's own account of a refused handshake; a proxy's page is not one. */
async function refusalOf(response: IncomingMessage): Promise<RoomError> {
  let text = '';
  try {
    for await (const chunk of response.setEncoding('utf8')) {
      if ((text += chunk as string).length > MAX_REFUSAL_CHARACTERS) break;
    }
    const { code, message } = JSON.parse(text) as Record<string, unknown>;
    if (typeof code === 'string' && typeof message === 'string') return RoomError.from({ code, message });
  } catch {
    // The status is then all there is to tell.
  }
  return failure(
    `the server answered with HTTP status ${response.statusCode ?? 0}, not with a room; a room's URL ends in /v1/rooms/NAME`,
  );
}

/** One WebSocket to a room. It carries the control messages, and the audio unless that goes over UDP. */
export class ControlSocket {
  private readonly socket: WebSocket;
  private readonly events: ControlSocketEvents;
  private readonly watchdog: NodeJS.Timeout;
  private cause: RoomError | undefined;

  constructor(url: URL, { token, ca, fingerprint }: Credentials, events: ControlSocketEvents) {
    const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
    const pinning = fingerprint && {
      rejectUnauthorized: false,
      finishRequest: (request: ClientRequest) => this.sendIfPinned(request, fingerprint),
    };
    const socket = new WebSocket(url, { headers, ca, perMessageDeflate: false, ...pinning });
    this.socket = socket;
    this.events = events;
    this.watchdog = setTimeout(() => this.abort(failure('the server has stopped answering')), SILENCE_LIMIT_MS);
    socket.on(
      'unexpected-response',
      (_request, response) => void refusalOf(response).then((error) => this.abort(error)),
    );
    socket.on('error', (error: NodeJS.ErrnoException) => {
      this.cause ??= failure(
        `the connection to ${url.host} failed: ${error.message || (error.code ?? 'no reason given')}`,
      );
    });
    socket.on('ping', () => this.watchdog.refresh());
    socket.on('message', (data: Buffer, isBinary) => (isBinary ? events.packet(data) : this.takeText(data.toString())));
    socket.on('close', () => {
      clearTimeout(this.watchdog);
      events.closed(this.cause ?? failure('the connection was lost'));
    });
  }

  sendMessage(message: ClientMessage): void {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(message));
  }

  /** Sends a copy. False if it was dropped. */
  sendPacket(packet: Uint8Array, length: number): boolean {
    const { socket } = this;
    if (socket.readyState !== WebSocket.OPEN || socket.bufferedAmount > MAX_BUFFERED_BYTES) return false;
    socket.send(Buffer.from(packet.subarray(0, length)));
    return true;
  }

  close(): void {
    this.socket.close(1000);
    setTimeout(() => this.socket.terminate(), FAREWELL_MS).unref();
  }

  abort(cause: RoomError): void {
    this.cause ??= cause;
    this.socket.terminate();
  }

  /** The request carries the token, so it waits until the server has shown the right certificate. */
  private sendIfPinned(request: ClientRequest, fingerprint: Buffer): void {
    request.once('socket', (socket) =>
      socket.once('secureConnect', () => {
        const certificate = socket instanceof TLSSocket && socket.getPeerX509Certificate();
        if (certificate && createHash('sha256').update(certificate.raw).digest().equals(fingerprint)) request.end();
        else
          this.abort(failure("the server's certificate is not the one that the fingerprint names; ask for a new link"));
      }),
    );
  }

  private takeText(text: string): void {
    let message: ServerMessage;
    try {
      message = parseServerMessage(text);
    } catch {
      return this.abort(failure('what answers at this URL is not a room'));
    }
    this.watchdog.refresh();
    this.events.message(message);
  }
}
