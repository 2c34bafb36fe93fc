// Workaround: overwrites an app's `listen`, since Fastify has no hook that sees the host before the port is open.
// It can go when Fastify has one.
import type { FastifyInstance, FastifyListenOptions } from 'fastify';

type Listen = (options?: FastifyListenOptions, done?: (error: Error) => void) => unknown;

/** Makes `app.listen` fail with the error that `refusalOf` gives for its host, if any. */
export function guardListen(app: FastifyInstance, refusalOf: (host: string) => Error | undefined): void {
  const listen = app.listen.bind(app) as Listen;
  const guarded: Listen = (...args) => {
    const [options, done] = args;
    const error = refusalOf(options?.host ?? 'localhost');
    if (!error) return listen(...args);
    if (!done) return Promise.reject(error);
    done(error);
    return undefined;
  };
  app.listen = guarded as FastifyInstance['listen'];
}
