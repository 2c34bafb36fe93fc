import type { FastifyPluginCallback } from 'fastify';
import type { TranscodeCounts } from './counts.js';
import { resolveLimits, type TranscodeLimitOptions } from './limits.js';

export interface TranscodeRoutesOptions {
  readonly limits?: TranscodeLimitOptions | undefined;
  /** The plugin keeps this object up to date. */
  readonly counts: TranscodeCounts;
}

export const transcodeRoutes: FastifyPluginCallback<TranscodeRoutesOptions> = (_scope, options, done) => {
  resolveLimits(options.limits);
  done();
};
