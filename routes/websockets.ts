// WebSocket support for our routes alone. Once a Node server has an `upgrade` listener, every request with an Upgrade
// header goes there and loses its body: also the `Upgrade: h2c` that Java's client and `curl --http2` add to a POST.
import { type IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';
import websocket from '@fastify/websocket';
import type { FastifyInstance } from 'fastify';

const MAX_MESSAGE_BYTES = 16 * 2 ** 20;

const patternOf = (route: string): RegExp =>
  new RegExp(`^${route.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replace(/:\w+/g, '[^/?]*')}/?(\\?|$)`);

/** Hands the connection back to the HTTP parser, as if the request had not offered an upgrade. */
function declineUpgrade(server: Server, request: IncomingMessage, socket: Duplex, rest: Buffer): void {
  const lines = [`${request.method ?? 'GET'} ${request.url ?? '/'} HTTP/${request.httpVersion}`];
  const { rawHeaders } = request;
  for (let i = 0; i < rawHeaders.length; i += 2) {
    if (rawHeaders[i].toLowerCase() !== 'upgrade') lines.push(`${rawHeaders[i]}: ${rawHeaders[i + 1]}`);
  }
  socket.unshift(Buffer.concat([Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1'), rest]));
  server.emit(server instanceof TlsServer ? 'secureConnection' : 'connection', socket);
}

/** Lets routes in this scope have a `wsHandler`. An app's own @fastify/websocket is used if it has one. */
export async function enableWebSockets(scope: FastifyInstance): Promise<void> {
  if (scope.hasDecorator('websocketServer')) return;
  const { server } = scope;
  // Never listens: it only passes the upgrades that we pick to the plugin.
  const ourUpgrades = new Server();
  const patterns: RegExp[] = [];

  function onUpgrade(request: IncomingMessage, socket: Duplex, rest: Buffer): void {
    const isOurs =
      request.method === 'GET' &&
      request.headers.upgrade?.toLowerCase() === 'websocket' &&
      patterns.some((pattern) => pattern.test(request.url ?? ''));
    if (isOurs) ourUpgrades.emit('upgrade', request, socket, rest);
    else if (server.listenerCount('upgrade') === 1) declineUpgrade(server, request, socket, rest);
  }

  server.on('upgrade', onUpgrade);
  scope.addHook('onRoute', (route) => {
    if ('wsHandler' in route || 'websocket' in route) patterns.push(patternOf(route.url));
  });
  scope.addHook('preClose', (done) => {
    server.off('upgrade', onUpgrade);
    done();
  });
  await scope.register(websocket, {
    options: { server: ourUpgrades, maxPayload: MAX_MESSAGE_BYTES },
    // `ws` has already begun to close with the code that fits a malformed or oversized frame.
    errorHandler(error, socket, request) {
      request.log.info({ err: error }, 'WebSocket failed');
      if (socket.readyState === socket.OPEN) socket.close(1011);
    },
  });
}
