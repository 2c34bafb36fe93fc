import type { FastifyInstance } from 'fastify';
import { sendError } from './errors.js';
import { transcodeRoutes } from './transcode/index.js';
import type { TranscodeLimitOptions } from './transcode/limits.js';
import { createTranscodeCounts } from './transcode/counts.js';
import { enableWebSockets } from './websockets.js';

export interface RoutesOptions {
  readonly transcode?: TranscodeLimitOptions | undefined;
}

/**
 * Everything under `/v1`, as a Fastify plugin. It is encapsulated: its parsers, hooks and error handler do not reach
 * the app's other routes.
 */
export async function routes(scope: FastifyInstance, options: RoutesOptions = {}): Promise<void> {
  scope.setErrorHandler(sendError);
  await enableWebSockets(scope);
  await scope.register(transcodeRoutes, { limits: options.transcode, counts: createTranscodeCounts() });
}
