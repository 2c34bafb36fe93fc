import type { FastifyInstance } from 'fastify';
import { RoomEngine } from '../../rooms/engine.js';
import { resolveRoomLimits, type RoomLimitOptions } from '../../rooms/limits.js';
import { resolveHost } from '../../rooms/udp-socket.js';
import type { RoomRoutesOptions } from './index.js';

export interface RoomsOptions extends RoomLimitOptions {
  /** The UDP port; a free one by default. */
  readonly udpPort?: number | undefined;
  /** The address to bind it to, as the server starts. By default the HTTP server's, at the first join over UDP. */
  readonly udpHost?: string | undefined;
  /** The address that participants are told to send UDP to. By default the one at which they reached the server. */
  readonly publicHost?: string | undefined;
}

function httpHostOf(app: FastifyInstance): string {
  // Behind a Unix socket there is only a path, and before `listen` nothing.
  const addresses = [...app.addresses(), app.server.address()].filter(
    (found) => found !== null && typeof found === 'object',
  );
  return (addresses.find(({ family }) => family === 'IPv4') ?? addresses.at(0))?.address ?? '127.0.0.1';
}

/** Starts the rooms with the app, and stops them with it. */
export function setUpRooms(scope: FastifyInstance, options: RoomsOptions = {}): Omit<RoomRoutesOptions, 'hasSecret'> {
  const { udpPort = 0, udpHost, publicHost } = options;
  const limits = resolveRoomLimits(options);
  const rooms = new RoomEngine({ limits, publicHost, log: (fields, message) => scope.log.info(fields, message) });
  let opened = false;

  async function openUdp(): Promise<void> {
    if (opened) return;
    const address = await rooms.listen({
      host: udpHost ? await resolveHost(udpHost) : httpHostOf(scope),
      port: udpPort,
    });
    opened = true;
    scope.log.info(address, 'UDP port open');
  }

  if (udpHost) scope.addHook('onReady', openUdp);
  scope.addHook('preClose', () => rooms.close());
  // An app that failed to start skips the hook above.
  scope.addHook('onClose', () => rooms.close());
  return { rooms, limits, openUdp };
}
