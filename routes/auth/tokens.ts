// Tokens are JSON Web Tokens (RFC 7519) signed with HS256, so a backend in any language can make them.
import { errors, jwtVerify, SignJWT } from 'jose';
import { RoomError } from '../../transport/protocol/errors.js';
import { ROOM_NAME } from '../../transport/protocol/messages.js';

const RIGHTS = ['listen', 'talk', 'transcode', 'admin'] as const;
export type Right = (typeof RIGHTS)[number];
export const ANY_ROOM = '*';
const DEFAULT_RIGHTS: readonly Right[] = ['listen', 'talk'];
const DEFAULT_TOKEN_SECONDS = 12 * 3600;

/** What the holder of a token may do. */
export interface Grant {
  /** A room's name, or `*` for all. */
  readonly room: string;
  /** `admin` includes the others. */
  readonly rights: readonly Right[];
  /** The name that others see, whatever the holder asks for. */
  readonly name?: string | undefined;
}

export interface TokenOptions {
  readonly secret: string;
  readonly room: string;
  /** `listen` and `talk` by default. */
  readonly rights?: readonly Right[] | undefined;
  readonly name?: string | undefined;
  /** Seconds from now; 12 hours by default. */
  readonly expiresIn?: number | undefined;
}

export const hasRight = ({ rights }: Grant, right: Right): boolean =>
  rights.includes(right) || rights.includes('admin');

const isRoomName = (room: string): boolean =>
  !!room && Array.from(room).length <= ROOM_NAME.maxLength && new RegExp(ROOM_NAME.pattern, 'u').test(room);

/** Signs a token for a server that has the same secret. */
export async function createToken(options: TokenOptions): Promise<string> {
  const { secret, room, rights = DEFAULT_RIGHTS, name, expiresIn = DEFAULT_TOKEN_SECONDS } = options;
  if (!secret) throw new RangeError('secret must not be empty');
  if (room !== ANY_ROOM && !isRoomName(room)) {
    throw new RangeError(
      `room must be a room's name, of 1 to ${ROOM_NAME.maxLength} characters without / or *, or ${ANY_ROOM} for all`,
    );
  }
  if (rights.length === 0 || !rights.every((right) => RIGHTS.includes(right))) {
    throw new RangeError(`rights must be some of ${RIGHTS.join(', ')}, not "${rights.join()}"`);
  }
  if (!Number.isFinite(expiresIn)) throw new RangeError('expiresIn must be a number of seconds');
  return new SignJWT({ room, rights, name })
    .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
    .setExpirationTime(Math.round(Date.now() / 1000 + expiresIn))
    .sign(Buffer.from(secret));
}

export async function verifyToken(token: string, secret: string): Promise<Grant> {
  const { payload } = await jwtVerify(token, Buffer.from(secret), {
    algorithms: ['HS256'],
    requiredClaims: ['exp'],
  }).catch((error: unknown) => {
    if (error instanceof errors.JWTExpired)
      throw new RoomError('TOKEN_EXPIRED', 'the token has expired; ask for a new one');
    throw new RoomError(
      'TOKEN_INVALID',
      "the token is damaged, has no expiry, or was not signed with this server's secret",
    );
  });
  const { room, rights, name } = payload;
  if (typeof room !== 'string' || !Array.isArray(rights) || (name !== undefined && typeof name !== 'string')) {
    throw new RoomError('TOKEN_INVALID', 'the token must have a "room" and a list of "rights"');
  }
  return { room, rights: RIGHTS.filter((right) => rights.includes(right)), name };
}
