// A host's way to a guest's token, without knowing the server's secret.
import type { Static } from 'typebox';
import { RoomError } from '../../transport/protocol/errors.js';
import { grantOf, needsRight, signerOf } from '../auth/guard.js';
import { createInvitation } from '../auth/tokens.js';
import { BODY_LIMIT, ROOM_TAGS, type RoomRoutes } from './context.js';
import { onlyFieldsOf } from './known-fields.js';
import { InvitationAnswer, InvitationBody, refusals, RoomParams } from './schemas.js';

export const invitationRoute: RoomRoutes = (app) => {
  const schema = {
    summary: "Make a guest's token",
    tags: ROOM_TAGS,
    params: RoomParams,
    body: InvitationBody,
    response: { 201: InvitationAnswer, ...refusals },
  };
  app.post<{ Params: { room: string }; Body: Static<typeof InvitationBody> }>(
    '/v1/rooms/:room/invitations',
    { schema, bodyLimit: BODY_LIMIT, onRequest: needsRight('admin'), preValidation: onlyFieldsOf(InvitationBody) },
    async (request, reply) => {
      const { room } = request.params;
      const signer = signerOf(request);
      if (!signer) throw new RoomError('BAD_REQUEST', 'this server has no secret, so a guest needs no token');
      const invitation = await createInvitation(grantOf(request, room), { ...request.body, room }, signer);
      return reply.code(201).header('cache-control', 'no-store').send(invitation);
    },
  );
};
