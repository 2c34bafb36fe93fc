import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { commonError, sendError } from '../routes/errors.js';
import { healthRoutes } from '../routes/health.js';
import { routes, type RoutesOptions } from '../routes/index.js';
import { version } from './version.js';

export interface ServerOptions extends RoutesOptions {
  /** Fastify's `logger` option. Off by default. */
  readonly logger?: FastifyServerOptions['logger'];
}

/** The whole server, not yet listening. */
export function createServer({ logger = false, ...routesOptions }: ServerOptions = {}): FastifyInstance {
  const app = Fastify({ logger, frameworkErrors: sendError });
  app.setErrorHandler(sendError);
  app.setNotFoundHandler((request) => {
    throw commonError(
      'NOT_FOUND',
      `there is no ${request.method} ${request.url.split('?')[0]}; /docs lists the routes`,
    );
  });
  app.register(swagger, { openapi: { openapi: '3.1.0', info: { title: 'celt-stream', version } } });
  app.register(swaggerUi, { routePrefix: '/docs', logLevel: 'warn', theme: { title: 'celt-stream' } });
  app.register(healthRoutes);
  app.register(routes, routesOptions);
  return app;
}
