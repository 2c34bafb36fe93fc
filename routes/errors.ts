// Errors as clients see them: JSON with a stable code, and a message that names the cause and the cure.
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { Type } from 'typebox';
import type { WebSocket } from 'ws';
import { CodecError } from '../codec/index.js';
import { CeltStreamError } from '../common/errors.js';
import { ROOM_ERROR_STATUS, RoomError } from '../transport/protocol/errors.js';

export class ApiError extends CeltStreamError {
  override readonly name = 'ApiError';
  readonly statusCode: number;

  constructor(code: string, statusCode: number, message: string) {
    super(code, message);
    this.statusCode = statusCode;
  }
}

const declared = new Map<string, number>();

/** Every code that the loaded routes can answer with, and its HTTP status. */
export const declaredErrors: ReadonlyMap<string, number> = declared;

/** Declares an area's codes with their HTTP statuses, and gives the function that makes its errors. */
export function defineErrors<Code extends string>(
  statuses: Readonly<Record<Code, number>>,
): (code: Code, message: string) => ApiError {
  for (const [code, status] of Object.entries<number>(statuses)) {
    if ((declared.get(code) ?? status) !== status) throw new Error(`${code} is declared with two statuses`);
    declared.set(code, status);
  }
  return (code, message) => new ApiError(code, statuses[code], message);
}

export const commonError = defineErrors({
  BAD_REQUEST: 400,
  NOT_FOUND: 404,
  TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  UPGRADE_REQUIRED: 426,
  INTERNAL: 500,
});

defineErrors(ROOM_ERROR_STATUS);

export const ErrorBody = Type.Object(
  { code: Type.String({ description: 'Stable; meant for programs.' }), message: Type.String() },
  { description: 'What went wrong.' },
);

function describeValidation(error: FastifyError): string {
  if (error.statusCode === 415 || error.message === 'body must be object') {
    return 'send a JSON object as the body, with the header content-type: application/json';
  }
  const allowed = error.validation?.[0]?.params.allowedValues;
  return Array.isArray(allowed) ? `${error.message}: ${allowed.join(', ')}` : error.message;
}

/** What a client may know of any thrown value. Faults of our own are not described. */
export function toApiError(error: unknown): ApiError {
  if (error instanceof ApiError) return error;
  if (error instanceof RoomError) return new ApiError(error.code, error.statusCode, error.message);
  if (error instanceof CodecError && error.code !== 'BAD_BUFFER') return new ApiError(error.code, 400, error.message);
  const { statusCode = 500 } = error instanceof Error ? (error as Partial<FastifyError>) : {};
  if (statusCode < 400 || statusCode >= 500) return commonError('INTERNAL', 'the server failed; its log says why');
  const code = statusCode === 413 ? 'TOO_LARGE' : statusCode === 415 ? 'UNSUPPORTED_MEDIA_TYPE' : 'BAD_REQUEST';
  return new ApiError(code, statusCode, describeValidation(error as FastifyError));
}

export function sendError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const { code, statusCode, message } = toApiError(error);
  if (code === 'INTERNAL') request.log.error({ err: error }, 'request failed');
  if (statusCode === 401) reply.header('www-authenticate', 'Bearer');
  if (statusCode === 503 && !reply.hasHeader('retry-after')) reply.header('retry-after', '1');
  reply.code(statusCode).type('application/json; charset=utf-8').send({ code, message });
}

// RFC 6455 section 7.4.1 and the IANA registry. Any other refusal is a policy violation, 1008.
const CLOSE_CODES: Readonly<Record<number, number>> = { 413: 1009, 415: 1003, 422: 1007, 500: 1011, 503: 1013 };

/** Sends `{"type":"error","code":…,"message":…}`, then closes with the code that fits the error's status. */
export function closeWithError(socket: WebSocket, error: unknown): void {
  const { code, statusCode, message } = toApiError(error);
  if (socket.readyState !== socket.OPEN) return;
  socket.send(JSON.stringify({ type: 'error', code, message }));
  socket.close(CLOSE_CODES[statusCode] ?? 1008, code);
  // A paused socket would never see the peer's answer to the close.
  socket.resume();
}
