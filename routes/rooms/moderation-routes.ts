// Changing a participant or a room over HTTP.
import type { FastifyRequest, FastifyTypeProvider } from 'fastify';
import type { Static, TSchema } from 'typebox';
import type { ParticipantRef } from '../../rooms/service.js';
import { checkRight, grantOf, needsRight } from '../auth/guard.js';
import { BODY_LIMIT as bodyLimit, ROOM_TAGS as tags, type RoomRoutes } from './context.js';
import { onlyFieldsOf } from './known-fields.js';
import * as Schemas from './schemas.js';

/** Types the requests from their schemas. The answers have no body, which a schema cannot say. */
interface RequestTypes extends FastifyTypeProvider {
  validator: this['schema'] extends TSchema ? Static<this['schema']> : unknown;
}

type ParticipantRequest = FastifyRequest<{ Params: { room: string; id: number }; Querystring: { key?: string } }>;

/** The participant that a URL names, with the caller's authority over it. */
export function participantRefOf(request: ParticipantRequest): ParticipantRef {
  const { room, id } = request.params;
  const grant = grantOf(request, room);
  const { key } = request.query;
  if (key === undefined) checkRight(grant, 'admin', "without the participant's key, this");
  return { room, id, authority: key ?? true };
}

export const moderationRoutes: RoomRoutes = (scope, { rooms }) => {
  const app = scope.withTypeProvider<RequestTypes>();
  const common = { tags, response: Schemas.refusals };
  const onRequest = needsRight('admin');

  const participant = '/v1/rooms/:room/participants/:id';
  const ofParticipant = { ...common, params: Schemas.ParticipantParams };
  const change = {
    ...ofParticipant,
    summary: 'Mute a participant, set its gain, pin it, or renew its lease',
    querystring: Schemas.KeyQuery,
    body: Schemas.ChangeBody,
  };
  app.patch(participant, { schema: change, bodyLimit }, async (request, reply) => {
    const { muted, gain, pinned } = request.body;
    await rooms.change({ ...participantRefOf(request), muted, gain, pinned });
    return reply.code(204).send();
  });
  const remove = { ...ofParticipant, summary: 'Leave, or remove a participant', querystring: Schemas.RemoveQuery };
  app.delete(participant, { schema: remove }, async (request, reply) => {
    await rooms.change({ ...participantRefOf(request), remove: true, ban: request.query.ban });
    return reply.code(204).send();
  });

  const room = {
    ...common,
    summary: 'Lock a room, or mute everybody',
    params: Schemas.RoomParams,
    body: Schemas.RoomBody,
  };
  const preValidation = onlyFieldsOf(Schemas.RoomBody);
  app.patch('/v1/rooms/:room', { schema: room, bodyLimit, onRequest, preValidation }, async (request, reply) => {
    const { locked, muted } = request.body;
    await rooms.changeRoom({ room: request.params.room, locked, muted });
    return reply.code(204).send();
  });

  const ban = { ...common, summary: "Ban a token's holder", params: Schemas.RoomParams, body: Schemas.BanBody };
  app.post('/v1/rooms/:room/bans', { schema: ban, bodyLimit, onRequest }, async (request, reply) => {
    await rooms.changeRoom({ room: request.params.room, ban: request.body.sub });
    return reply.code(204).send();
  });
  const unban = { ...common, summary: 'Lift a ban', params: Schemas.RoomParams, querystring: Schemas.BanBody };
  app.delete('/v1/rooms/:room/bans', { schema: unban, onRequest }, async (request, reply) => {
    await rooms.changeRoom({ room: request.params.room, unban: request.query.sub });
    return reply.code(204).send();
  });
};
