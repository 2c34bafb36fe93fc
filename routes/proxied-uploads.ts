// nginx stops passing an upload on as soon as the answer begins, and the conversion would wait for the rest for ever.
import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { FastifyReply, FastifyRequest } from 'fastify';

/** An `onSend` hook. Behind a proxy, a streamed answer waits until an upload of a stated length is all in. */
export async function awaitProxiedUpload(
  request: FastifyRequest,
  _reply: FastifyReply,
  payload: unknown,
): Promise<unknown> {
  const { headers, raw } = request;
  if (payload instanceof Readable && 'x-forwarded-for' in headers && 'content-length' in headers && !raw.complete) {
    // If the upload breaks off, so does the answer.
    await finished(raw).catch(() => undefined);
  }
  return payload;
}
