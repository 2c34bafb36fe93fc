import type { RoomMode } from '../protocol/messages.js';
import type { StreamFormatOptions } from '../codecs/stream-format.js';

/** What the clients for Node and for browsers both take. Each may also be a parameter in the URL. */
export interface CommonJoinOptions extends Pick<StreamFormatOptions, 'frameSize' | 'bitrate' | 'profile'> {
  readonly name?: string | undefined;
  readonly token?: string | undefined;
  readonly mode?: RoomMode | undefined;
  /** Both are on by default, as far as the token allows. */
  readonly talk?: boolean | undefined;
  readonly listen?: boolean | undefined;
}

/** Those, and the two that each client has with other values or defaults. */
export const COMMON_URL_OPTIONS = [
  'name',
  'token',
  'mode',
  'talk',
  'listen',
  'frameSize',
  'bitrate',
  'profile',
  'codec',
  'channels',
] as const;
