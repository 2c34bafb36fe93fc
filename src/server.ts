import type { SecureContextOptions } from 'node:tls';
import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import Fastify, { type FastifyInstance, type FastifyListenOptions, type FastifyServerOptions } from 'fastify';
import { describeRequest, isLoopback, secretOf } from '../routes/auth/guard.js';
import { commonError, sendError } from '../routes/errors.js';
import { healthRoutes } from '../routes/health.js';
import { routes, type RoutesOptions } from '../routes/index.js';
import { pageRoutes } from '../routes/page.js';
import { version } from './version.js';

export interface ServerOptions extends RoutesOptions {
  /** Fastify's `logger` option. Off by default. */
  readonly logger?: FastifyServerOptions['logger'];
  /** A certificate and its key, for HTTPS. */
  readonly https?: SecureContextOptions | undefined;
  /** Fastify's `trustProxy` option. */
  readonly trustProxy?: FastifyServerOptions['trustProxy'];
}

const ADVISED_SECRET_LENGTH = 32;

/** A query string may hold a token, also on its way to a route that does not exist. */
function withoutQueries(logger: ServerOptions['logger']): ServerOptions['logger'] {
  if (!logger) return false;
  const options = logger === true ? {} : logger;
  return { ...options, serializers: { req: describeRequest, ...options.serializers } };
}

/** Fastify has no hook that can stop `listen`, so the method itself is wrapped. */
function keepToLoopback(app: FastifyInstance): void {
  type Listen = (options?: FastifyListenOptions, done?: (error: Error) => void) => unknown;
  const listen = app.listen.bind(app) as Listen;
  const checked: Listen = (...args) => {
    const [options, done] = args;
    const host = options?.host ?? 'localhost';
    if (isLoopback(host)) return listen(...args);
    const error = new Error(
      `without a secret, anybody who reaches ${host} could use this server; set CELT_SECRET, or pass --allow-insecure`,
    );
    if (!done) return Promise.reject(error);
    done(error);
    return undefined;
  };
  app.listen = checked as FastifyInstance['listen'];
}

/** The whole server, not yet listening. */
export function createServer({ logger, https, trustProxy, ...routesOptions }: ServerOptions = {}): FastifyInstance {
  const settings = { logger: withoutQueries(logger), trustProxy, frameworkErrors: sendError };
  // An HTTPS server has all that is used of an HTTP one, so one type serves for both.
  const app = Fastify({ ...settings, ...(https && { https }) } as FastifyServerOptions);
  const secret = secretOf(routesOptions);
  if (!secret && !routesOptions.allowInsecure) keepToLoopback(app);
  if (secret && secret.length < ADVISED_SECRET_LENGTH) {
    app.log.warn(
      `a short secret can be guessed from any token; use ${ADVISED_SECRET_LENGTH} random characters or more`,
    );
  }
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
  app.register(pageRoutes);
  app.register(routes, { metrics: true, ...routesOptions });
  return app;
}
