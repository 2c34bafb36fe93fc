/** Every code that a room, or the guard in front of it, refuses with, and its HTTP status. */
export const ROOM_ERROR_STATUS = {
  BAD_REQUEST: 400,
  BAD_MESSAGE: 400,
  UNSUPPORTED_FORMAT: 400,
  UNSUPPORTED_BITRATE: 400,
  TOKEN_MISSING: 401,
  TOKEN_INVALID: 401,
  TOKEN_EXPIRED: 401,
  FORBIDDEN: 403,
  FOREIGN_ORIGIN: 403,
  REMOVED: 403,
  NO_SUCH_ROOM: 404,
  NO_SUCH_PARTICIPANT: 404,
  PEER_TIMEOUT: 408,
  MODE_CONFLICT: 409,
  TOO_LARGE: 413,
  RATE_LIMITED: 429,
  CONNECTION_FAILED: 502,
  ROOM_FULL: 503,
  SERVER_FULL: 503,
  OVERLOADED: 503,
  SHUTTING_DOWN: 503,
  ROOM_MOVED: 503,
  NODE_UNREACHABLE: 503,
  DIRECTORY_UNAVAILABLE: 503,
} as const;

export type RoomErrorCode = keyof typeof ROOM_ERROR_STATUS;

/** A refusal by a room, or the end of a connection to one. */
export class RoomError extends Error {
  override readonly name = 'RoomError';
  /** A `RoomErrorCode`, or a code that a newer server knows. */
  readonly code: string;
  readonly statusCode: number;

  constructor(code: RoomErrorCode | (string & {}), message: string) {
    super(message);
    this.code = code;
    this.statusCode = Object.hasOwn(ROOM_ERROR_STATUS, code) ? ROOM_ERROR_STATUS[code as RoomErrorCode] : 500;
  }
}
