import rateLimit from '@fastify/rate-limit';
import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Static } from 'typebox';
import type { WebSocket } from 'ws';
import type { RoomLimits } from '../../rooms/admission/limits.js';
import { sessionDescription } from './sdp.js';
import type { JoinRequest, ParticipantChange, RoomService } from '../../rooms/service.js';
import { CONTENT_TYPES } from '../../streams/options.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { checkRight, grantOf } from '../auth/guard.js';
import { toApiError } from '../errors.js';
import { type AdmissionOptions, admit } from './admission.js';
import { FileLink } from './file-connection.js';
import * as Schemas from './schemas.js';
import { FAREWELL_MS, SocketLink } from './socket-connection.js';

export interface RoomRoutesOptions extends AdmissionOptions {
  readonly rooms: RoomService;
  readonly limits: RoomLimits;
  /** Resolves once the UDP port is open. */
  readonly openUdp: () => Promise<unknown>;
}

type Routes = (app: FastifyInstance, options: RoomRoutesOptions) => void;
type SocketRequest = FastifyRequest<{ Params: { room: string }; Querystring: Static<typeof Schemas.SocketQuery> }>;
type ChangeRequest = FastifyRequest<{ Params: { room: string; id: number }; Querystring: { key?: string } }>;

const tags = ['rooms'];
const { refusals, RoomParams: params } = Schemas;

const socketRoute: Routes = (app, options) => {
  const { rooms, limits, openUdp } = options;
  const requestOf = (request: SocketRequest): JoinRequest =>
    admit(request, request.params.room, { transport: 'websocket', ...request.query }, options);

  app.route<{ Params: SocketRequest['params']; Querystring: SocketRequest['query'] }>({
    method: 'GET',
    url: '/v1/rooms/:room',
    schema: {
      summary: 'Join over WebSocket; without an upgrade, see who is here',
      tags,
      params,
      querystring: Schemas.SocketQuery,
      response: { 200: Schemas.RoomAnswer, ...refusals },
    },
    // Also without an upgrade: a browser cannot read why a handshake failed, but it can fetch the same URL.
    async preHandler(request) {
      if (requestOf(request).udp) await openUdp();
    },
    handler: (request) => rooms.describe(request.params.room),
    async wsHandler(socket: WebSocket, request) {
      const link = new SocketLink(socket, limits.peerTimeout);
      try {
        link.attach(await rooms.join(requestOf(request), link));
      } catch (error) {
        const { code } = toApiError(error);
        if (code === 'INTERNAL') request.log.error({ err: error }, 'join failed');
        else request.log.info({ code }, 'join refused');
        link.fail(error);
      }
    },
  });
};

const rtpRoute: Routes = (app, options) => {
  const { rooms, openUdp } = options;
  const response = { 200: Schemas.RtpAnswer, ...refusals };
  const schema = { summary: 'Join over UDP', tags, params, body: Schemas.RtpBody, response };
  app
    .withTypeProvider<TypeBoxTypeProvider>()
    .post('/v1/rooms/:room/rtp', { schema, bodyLimit: 4096 }, async (request, reply) => {
      const join = admit(request, request.params.room, { ...request.body, transport: 'udp' }, options);
      await openUdp();
      const { welcome, key } = await rooms.join(join);
      // The caller may have given up while the join waited for CPU.
      if (request.socket.destroyed)
        await rooms.change({ room: join.room, id: welcome.id, authority: key, remove: true });
      const { udp } = welcome;
      if (!udp) throw new Error('a join over UDP was welcomed without an address');
      const url = `${app.prefix}/v1/rooms/${encodeURIComponent(join.room)}/participants/${welcome.id}?key=${key}`;
      const sdp = sessionDescription(welcome, join.udp?.sendTo ?? udp);
      const answer = { ...welcome, type: undefined, udp: undefined, ...udp, sdp, url };
      return reply.header('cache-control', 'no-store').send(answer);
    });
};

const listenRoute: Routes = (app, options) => {
  const { rooms, limits } = options;
  const schema = {
    summary: "The room's mix as an endless file",
    tags,
    params,
    querystring: Schemas.ListenQuery,
    response: refusals,
  };
  const route = { schema, exposeHeadRoute: false };
  app.get<{ Params: { room: string }; Querystring: Static<typeof Schemas.ListenQuery> }>(
    '/v1/rooms/:room/listen',
    route,
    async (request, reply) => {
      const { to = 'wav', sampleRate, channels, frameSize, bitrate, profile, name } = request.query;
      const format = { codec: to === 'wav' ? 'pcm' : to, sampleRate, channels, frameSize, bitrate, profile } as const;
      const wish = { ...format, name, transport: 'http', mode: 'mix', talk: false, listen: true } as const;
      const join = admit(request, request.params.room, wish, options);
      // When the file ends because the server is stopping, a reader that has stalled must not hold that up.
      const link = new FileLink(to, join.format, () => setTimeout(() => request.socket.destroy(), FAREWELL_MS).unref());
      link.attach(await rooms.join(join, link), limits.peerTimeout);
      if (request.socket.destroyed) link.body.destroy();
      return reply
        .type(CONTENT_TYPES[to])
        .header('cache-control', 'no-store')
        .header('connection', 'close')
        .send(link.body);
    },
  );
};

function changeOf(request: ChangeRequest): ParticipantChange {
  const { room, id } = request.params;
  const grant = grantOf(request, room);
  const { key } = request.query;
  if (key === undefined) checkRight(grant, 'admin', "without the participant's key, this");
  return { room, id, authority: key ?? true };
}

const participantRoutes: Routes = (app, { rooms }) => {
  type Generics = { Params: ChangeRequest['params']; Querystring: ChangeRequest['query']; Body: { muted?: boolean } };
  const url = '/v1/rooms/:room/participants/:id';
  const schema = { tags, params: Schemas.ParticipantParams, querystring: Schemas.KeyQuery, response: refusals };
  const patch = { ...schema, summary: 'Mute a participant, or renew its lease', body: Schemas.ChangeBody };
  app.patch<Generics>(url, { schema: patch, bodyLimit: 4096 }, async (request, reply) => {
    await rooms.change({ ...changeOf(request), muted: request.body.muted });
    return reply.code(204).send();
  });
  app.delete<Generics>(
    url,
    { schema: { ...schema, summary: 'Leave, or remove a participant' } },
    async (request, reply) => {
      await rooms.change({ ...changeOf(request), remove: true });
      return reply.code(204).send();
    },
  );
};

export async function roomRoutes(scope: FastifyInstance, options: RoomRoutesOptions): Promise<void> {
  const { cluster, limits } = options;
  const max = limits.maxRequestRate;
  await scope.register(rateLimit, {
    max,
    timeWindow: 60_000,
    keyGenerator: (request) => rateLimit.normalizeIP(cluster.callerOf(request)),
    errorResponseBuilder: () =>
      new RoomError('RATE_LIMITED', `one address may make ${max} requests a minute; wait a little`),
  });
  scope.addHook<{ Params: { room: string } }>('preHandler', async (request, reply) => {
    const { room } = request.params;
    grantOf(request, room);
    const joins = request.ws || /\/(rtp|listen)$/.test(request.routeOptions.url ?? '');
    await cluster.route(request, reply, room, joins);
  });
  for (const add of [socketRoute, rtpRoute, listenRoute, participantRoutes]) add(scope, options);
}
