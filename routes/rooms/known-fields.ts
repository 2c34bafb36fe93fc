import type { preValidationHookHandler } from 'fastify';
import { nearestName } from '../../common/options.js';
import { RoomError } from '../../transport/protocol/errors.js';

/**
 * For a body whose fields are all optional, where a misspelt one would look like success: refuses any that the schema
 * lacks. A request without a body counts as having an empty one.
 */
export const onlyFieldsOf =
  ({ properties }: { readonly properties: object }): preValidationHookHandler =>
  (request, _reply, done) => {
    const known = Object.keys(properties);
    const body: unknown = (request.body ??= {});
    const unknown =
      typeof body === 'object' ? Object.keys(body ?? {}).find((name) => !known.includes(name)) : undefined;
    if (unknown === undefined) return done();
    const use = nearestName(unknown, known) ?? known.join(', ');
    done(new RoomError('BAD_REQUEST', `this route has no field ${JSON.stringify(unknown)}; use ${use}`));
  };
