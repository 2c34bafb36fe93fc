// Passes a request on to the node that owns its room, so that any client can call any node. A WebSocket becomes a
// tunnel of bytes: its pings, and with them the round trip and the dropping for slow listeners, stay end to end.
import { type ClientRequest, type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { pipeline } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { NodeEntry } from '../../rooms/directory/index.js';
import { isSameKey } from '../../platform/same-key.js';
import { RoomError } from '../../transport/protocol/errors.js';

/** How often the request has been passed on, the receiving node's key, and the first caller's address. */
const HEADER = 'celt-forwarded';
const MAX_HOPS = 3;
const CONNECT_MS = 1000;
/** Above the longest that a join waits for CPU. */
const ANSWER_MS = 4500;
const ANSWER_HEADERS = [
  'content-type',
  'content-length',
  'cache-control',
  'retry-after',
  'www-authenticate',
  'content-disposition',
  'x-content-type-options',
  'location',
  'link',
  'accept-patch',
];

const fieldsOf = ({ headers }: FastifyRequest): string[] => String(headers[HEADER] ?? '0').split(' ');

/** SDP has stayed text, and JSON has been parsed. */
const bodyOf = ({ body }: FastifyRequest): string | undefined =>
  body === undefined || typeof body === 'string' ? body : JSON.stringify(body);

const unreachable = (): RoomError =>
  new RoomError('NODE_UNREACHABLE', "the room's node does not answer; try again shortly, and the room will begin anew");

/** The address of whoever made the request. Another node is believed if it shows this node's key. */
export function callerOf(request: FastifyRequest, ownKey: string | undefined): string {
  const [, key = '', address = ''] = fieldsOf(request);
  if (ownKey !== undefined && isSameKey(key, ownKey)) return address;
  // A Unix socket has no remote address.
  return request.ip || '127.0.0.1';
}

function open(request: FastifyRequest, owner: NodeEntry, hops: number, caller: string): ClientRequest {
  const url = new URL(owner.url);
  // The Host header stays, since the owner checks it against the page's origin.
  const headers = { ...request.headers, [HEADER]: `${hops} ${owner.key} ${caller}` };
  for (const name of ['content-length', 'transfer-encoding', 'expect'] as const) headers[name] = undefined;
  if (!request.ws) Object.assign(headers, { connection: 'close', upgrade: undefined });
  return (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, {
    method: request.method,
    path: request.url,
    headers: Object.fromEntries(Object.entries(headers).filter(([, value]: [string, unknown]) => value !== undefined)),
    servername: isIP(url.hostname.replace(/^\[|\]$/g, '')) ? '' : url.hostname,
    agent: false,
  });
}

/** The owner's answer, and its socket if that is now a WebSocket. */
function answerTo(outgoing: ClientRequest): Promise<[IncomingMessage, Socket?]> {
  const giveUp = (): unknown => outgoing.destroy(new Error('timed out'));
  const timers = [setTimeout(giveUp, CONNECT_MS), setTimeout(giveUp, ANSWER_MS)];
  outgoing.on('socket', (socket) => socket.once('connect', () => clearTimeout(timers[0])));
  return new Promise<[IncomingMessage, Socket?]>((resolve, reject) => {
    outgoing.on('error', reject).on('response', (answer) => resolve([answer]));
    outgoing.on('upgrade', (answer, socket, rest) => {
      socket.unshift(rest);
      resolve([answer, socket]);
    });
  }).finally(() => timers.forEach(clearTimeout));
}

function tunnel(client: Socket, owner: Socket, { rawHeaders }: IncomingMessage): void {
  let head = 'HTTP/1.1 101 Switching Protocols\r\n';
  for (let i = 0; i < rawHeaders.length; i += 2) head += `${rawHeaders[i]}: ${rawHeaders[i + 1]}\r\n`;
  client.setTimeout(0).write(`${head}\r\n`, 'latin1');
  // A failure on either side closes both, which is all that the two ends need to know.
  pipeline(client.setNoDelay(), owner.setNoDelay(), () => undefined);
  pipeline(owner, client, () => client.destroy());
}

export class Forwarder {
  /** The connections to other nodes. */
  readonly connections = new Set<Socket>();
  private readonly idleMs: number;

  constructor(idleSeconds: number) {
    this.idleMs = Math.min(1000 * idleSeconds, 2 ** 31 - 1);
  }

  async forward(request: FastifyRequest, reply: FastifyReply, owner: NodeEntry, caller: string): Promise<void> {
    const hops = Number(fieldsOf(request)[0]) + 1;
    if (!(hops >= 1 && hops <= MAX_HOPS)) throw unreachable();
    const outgoing = open(request, owner, hops, caller).on('socket', (socket) => {
      this.connections.add(socket.once('close', () => this.connections.delete(socket)));
    });
    const body = bodyOf(request);
    // Node would send the body of a DELETE without its length.
    if (body !== undefined) outgoing.setHeader('content-length', Buffer.byteLength(body));
    outgoing.end(body);
    const [answer, socket] = await answerTo(outgoing).catch((error: unknown) => {
      request.log.warn({ node: owner.url, reason: (error as Error).message }, 'forwarding failed');
      throw unreachable();
    });
    const upstream = socket ?? answer.socket;
    upstream.setTimeout(this.idleMs, () => upstream.destroy());
    if (request.socket.destroyed) upstream.destroy();
    if (socket) {
      reply.hijack();
      tunnel(request.socket, socket, answer);
    } else {
      for (const name of ANSWER_HEADERS) if (name in answer.headers) reply.header(name, answer.headers[name]);
      await reply.code(answer.statusCode ?? 502).send(answer);
    }
  }

  close(): void {
    for (const socket of this.connections) socket.destroy();
  }
}
