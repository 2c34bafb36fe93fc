import type { FastifyPluginCallback } from 'fastify';
import { Type } from 'typebox';
import { RoomError } from '../transport/protocol/errors.js';
import { ErrorBody } from './errors.js';
import { isDraining } from './rooms/setup.js';

const schema = {
  summary: 'Whether the server is up, and not draining',
  tags: ['server'],
  response: { 200: Type.Object({ status: Type.Literal('ok') }, { description: 'It is.' }), 503: ErrorBody },
};

export const healthRoutes: FastifyPluginCallback = (scope, _options, done) => {
  scope.get('/healthz', { schema, logLevel: 'warn' }, () => {
    if (isDraining(scope)) throw new RoomError('SHUTTING_DOWN', 'the server is draining; call another node');
    return { status: 'ok' };
  });
  done();
};
