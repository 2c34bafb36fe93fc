import { BITSTREAM_VERSION } from '../../codec/index.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { COMMON_URL_OPTIONS, type CommonJoinOptions } from '../../transport/client/join-options.js';

export type Preset = 'speech' | 'music';

/** A device's id, true for the default one, or false for none. Constraints are laid over those of the preset. */
export type MicrophoneChoice = boolean | string | MediaTrackConstraints;

export interface JoinOptions extends CommonJoinOptions {
  /** `speech` (the default) has the browser cancel echo. `music` turns all its processing off, and halves the frames. */
  readonly preset?: Preset | undefined;
  /** The default device unless `talk` is false. */
  readonly microphone?: MicrophoneChoice | undefined;
  /** `celt` by default. */
  readonly codec?: 'celt' | 'L16' | 'L24' | undefined;
  /** On the wire, in both directions: 2 by default, which panning needs. */
  readonly channels?: number | undefined;
  /** A context of your own, at any rate. It stays open when you leave. */
  readonly context?: AudioContext | undefined;
  /** Where the room is played, or false for nowhere. By default the context's destination. */
  readonly output?: AudioNode | false | undefined;
  /** The URL of a folder with `network-worker.js` and `room-worklet.js`, for a page whose policy forbids `blob:`. */
  readonly scripts?: string | URL | undefined;
}

const FRAME_SIZES: Readonly<Record<Preset, number>> = { speech: 256, music: 128 };

/** The WebSocket's URL. Options win over its query, and that over the defaults. */
export function socketUrl(address: string | URL, options: JoinOptions): URL {
  const { preset = 'speech' } = options;
  if (!Object.hasOwn(FRAME_SIZES, preset)) throw new RoomError('BAD_REQUEST', 'preset must be speech or music');
  const text = URL.canParse(address, location.href) ? new URL(address, location.href).href : '';
  if (!/^(http|ws)s?:/.test(text)) {
    throw new RoomError('BAD_REQUEST', "a room's URL looks like wss://example.org/v1/rooms/NAME, or /v1/rooms/NAME");
  }
  const url = new URL(text.replace(/^http/, 'ws'));
  const query = url.searchParams;
  url.hash = '';
  for (const name of COMMON_URL_OPTIONS) if (options[name] !== undefined) query.set(name, String(options[name]));
  const defaults = { codec: 'celt', channels: 2, frameSize: FRAME_SIZES[preset], bitstreamVersion: BITSTREAM_VERSION };
  for (const [name, value] of Object.entries(defaults)) if (!query.has(name)) query.set(name, String(value));
  if (!['celt', 'L16', 'L24'].includes(query.get('codec') ?? '') || query.get('transport') === 'udp') {
    throw new RoomError('UNSUPPORTED_FORMAT', 'a browser joins over its WebSocket, with the codec celt, L16 or L24');
  }
  // The server checks the rest of the format, but this is needed before it has been asked.
  if (![1, 2].includes(channelsOf(url))) throw new RoomError('UNSUPPORTED_FORMAT', 'channels must be 1 or 2');
  return url;
}

export const channelsOf = (url: URL): number => Number(url.searchParams.get('channels'));

/** The same join at another node. The token never moves from an encrypted connection to a plain one. */
export function atNode(url: URL, node: string): URL {
  if (!URL.canParse(node)) return url;
  const target = new URL(node.replace(/^http/, 'ws'));
  target.search = url.search;
  if (url.protocol === 'wss:') target.protocol = 'wss:';
  return target;
}
