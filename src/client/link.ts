// The links that the page and `serve --share` hand out: https://host:3000/#room=band&token=…&fingerprint=…
import { socketUrlOf } from '../../transport/client/join-options.js';
import { RoomError } from '../../transport/protocol/errors.js';

export interface RoomAddress {
  readonly url: URL;
  readonly fingerprint: string | undefined;
}

/** The room that a token says it is for. Only the server can check that. */
function roomOf(token: string | undefined): string | undefined {
  try {
    const { room } = JSON.parse(Buffer.from(token?.split('.')[1] ?? '', 'base64url').toString()) as { room?: unknown };
    return typeof room === 'string' && room !== '*' ? room : undefined;
  } catch {
    return undefined;
  }
}

/** Takes a room's own URL, or a link to the page that names a room. */
export function parseAddress(address: string): RoomAddress {
  const url = socketUrlOf(address);
  if (!url) throw new RoomError('BAD_REQUEST', "a room's URL looks like ws://localhost:3000/v1/rooms/NAME");
  const fragment = new URLSearchParams(new URL(address).hash.slice(1));
  const take = (name: string): string | undefined => {
    const value = fragment.get(name) ?? url.searchParams.get(name) ?? undefined;
    url.searchParams.delete(name);
    return value;
  };
  const [token, fingerprint] = [take('token'), take('fingerprint')];
  if (!url.pathname.includes('/v1/rooms/')) {
    const room = take('room') ?? (url.pathname.endsWith('/') ? roomOf(token) : undefined);
    take('preset');
    if (room) url.pathname = `${url.pathname.replace(/\/(index\.html)?$/, '')}/v1/rooms/${encodeURIComponent(room)}`;
  }
  if (token !== undefined) url.searchParams.set('token', token);
  return { url, fingerprint };
}

/** A SHA-256 fingerprint's bytes, from base64url or from hexadecimal with or without colons. */
export function parseFingerprint(text: string): Buffer {
  const hex = text.replaceAll(':', '');
  if (/^[\da-f]{64}$/i.test(hex)) return Buffer.from(hex, 'hex');
  if (/^[\w-]{43}=?$/.test(text)) return Buffer.from(text, 'base64url');
  throw new RoomError('BAD_REQUEST', "the certificate's fingerprint is not a SHA-256 one; was the link cut short?");
}
