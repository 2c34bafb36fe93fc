import type { FastifyPluginCallback } from 'fastify';
import { Type } from 'typebox';

const schema = {
  summary: 'Whether the server is up',
  tags: ['server'],
  response: { 200: Type.Object({ status: Type.Literal('ok') }, { description: 'It is.' }) },
};

export const healthRoutes: FastifyPluginCallback = (scope, _options, done) => {
  scope.get('/healthz', { schema, logLevel: 'warn' }, () => ({ status: 'ok' }));
  done();
};
