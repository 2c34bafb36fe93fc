import type { Socket } from 'node:dgram';
import type { IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import { SrtpReceiver, SrtpSender } from '../../platform/srtp/index.js';
import { createUdpSocket, resolveHost } from '../../platform/udp/socket.js';
import { RoomError } from '../../transport/protocol/errors.js';
import {
  type ClientMessage,
  parseServerMessage,
  type ServerMessage,
  type Welcome,
} from '../../transport/protocol/messages.js';
import { SILENCE_LIMIT_MS } from '../../transport/client/session.js';
import type { Destination } from './options.js';

/** Above this, a frame would only add to the delay of a congested connection, and is dropped. */
const MAX_BUFFERED_BYTES = 32 * 1024;
const MAX_REFUSAL_CHARACTERS = 4096;
const FAREWELL_MS = 1000;

export interface ConnectionEvents {
  message(message: ServerMessage): void;
  packet(bytes: Uint8Array): void;
  /** The way for audio is open. */
  ready(): void;
  /** Called once, and last. */
  closed(cause: RoomError): void;
}

const failure = (reason: string): RoomError => new RoomError('CONNECTION_FAILED', reason);

/** The server's own account of a refused handshake; a proxy's page is not one. */
async function refusalOf(response: IncomingMessage): Promise<RoomError> {
  let text = '';
  try {
    for await (const chunk of response.setEncoding('utf8'))
      if ((text += chunk as string).length > MAX_REFUSAL_CHARACTERS) break;
    const { code, message } = JSON.parse(text) as Record<string, unknown>;
    if (typeof code === 'string' && typeof message === 'string') return RoomError.from({ code, message });
  } catch {
    // The status is then all there is to tell.
  }
  return failure(
    `the server answered with HTTP status ${response.statusCode ?? 0}, not with a room; a room's URL ends in /v1/rooms/NAME`,
  );
}

/** One stay in a room: a WebSocket, and a UDP socket if the welcome names a port. */
export class Connection {
  /** When the last audio came. */
  audioAt = performance.now();
  private readonly socket: WebSocket;
  private readonly events: ConnectionEvents;
  private readonly watchdog: NodeJS.Timeout;
  private usesUdp = false;
  private udp: Socket | undefined;
  private inbound: SrtpReceiver | undefined;
  private outbound: SrtpSender | undefined;
  private cause: RoomError | undefined;
  private over = false;

  constructor({ url, token, ca }: Destination, events: ConnectionEvents) {
    const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
    const socket = new WebSocket(url, { headers, ca, perMessageDeflate: false });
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
    socket.on('message', (data: Buffer, isBinary) =>
      isBinary ? this.takePacket(data) : this.takeText(data.toString()),
    );
    socket.on('close', () => {
      this.over = true;
      clearTimeout(this.watchdog);
      this.udp = undefined;
      events.closed(this.cause ?? failure('the connection was lost'));
    });
  }

  sendMessage(message: ClientMessage): void {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(message));
  }

  /** Sends a copy. False if it was dropped. */
  sendPacket(packet: Uint8Array, length: number): boolean {
    const { socket, udp } = this;
    const open = this.usesUdp ? udp !== undefined : socket.readyState === WebSocket.OPEN;
    if (!open || (udp?.getSendQueueSize() ?? socket.bufferedAmount) > MAX_BUFFERED_BYTES) return false;
    const bytes = this.outbound?.protect(packet, length) ?? Buffer.from(packet.subarray(0, length));
    if (udp) udp.send(bytes);
    else socket.send(bytes);
    return true;
  }

  close(): void {
    this.socket.close(1000);
    setTimeout(() => this.socket.terminate(), FAREWELL_MS).unref();
  }

  private abort(cause: RoomError): void {
    this.cause ??= cause;
    this.socket.terminate();
  }

  private takePacket(bytes: Uint8Array): void {
    const packet = this.inbound ? this.inbound.unprotect(bytes) : bytes;
    if (!packet) return;
    this.audioAt = performance.now();
    this.events.packet(packet);
  }

  private takeText(text: string): void {
    let message: ServerMessage;
    try {
      message = parseServerMessage(text);
    } catch {
      return this.abort(failure('what answers at this URL is not a room'));
    }
    this.watchdog.refresh();
    if (message.type === 'left') this.inbound?.forget(message.id);
    const udp = message.type === 'welcome' ? message.udp : undefined;
    if (udp)
      this.openUdp(udp).catch((error: unknown) => this.abort(failure(`UDP failed: ${(error as Error).message}`)));
    this.events.message(message);
    if (message.type === 'welcome' && !udp) this.events.ready();
  }

  private async openUdp({ host, port, srtp }: NonNullable<Welcome['udp']>): Promise<void> {
    this.usesUdp = true;
    this.inbound = srtp && new SrtpReceiver(srtp.receiveKey);
    this.outbound = srtp && new SrtpSender(srtp.sendKey);
    const address = await resolveHost(host);
    if (this.over) return;
    // Connected, so that the kernel lets through only the server's datagrams.
    const udp = createUdpSocket(address);
    udp.on('message', (datagram) => this.takePacket(datagram));
    udp.on('error', (error: NodeJS.ErrnoException) => {
      // Once open, an error concerns one datagram; whether the server is there is for the WebSocket to say.
      if (!this.udp) this.abort(failure(`UDP failed: ${error.message}`));
    });
    udp.once('connect', () => {
      this.udp = udp;
      this.events.ready();
    });
    this.socket.once('close', () => udp.close());
    udp.connect(port, address);
  }
}
