import { unknownOptionWarnings } from '../../common/options.js';
import {
  COMMON_OPTIONS,
  type CommonJoinOptions,
  type JoinPlan,
  planJoin,
  socketUrlOf,
} from '../../transport/client/join-options.js';
import { type PacketCodec, portableCodecs } from '../../transport/codecs/index.js';
import { RoomError } from '../../transport/protocol/errors.js';

export type Preset = 'speech' | 'music';

/** A device's id, true for the default one, or false for none. Constraints are laid over those of the preset. */
export type MicrophoneChoice = boolean | string | MediaTrackConstraints;

export const INPUT_CHANNELS = ['mono', 'left', 'right', 'stereo'] as const;
/** Which of a device's two inputs are sent. `mono` mixes them; `left` and `right` take one, and put it in the middle. */
export type InputChannel = (typeof INPUT_CHANNELS)[number];

export interface JoinOptions extends CommonJoinOptions {
  /** `speech` (the default) has the browser cancel echo. `music` turns all its processing off, and halves the frames. */
  readonly preset?: Preset | undefined;
  /** The default device unless `talk` is false. */
  readonly microphone?: MicrophoneChoice | undefined;
  /** `mono` by default. A browser that cancels echo may mix the inputs itself, so the others need the `music` preset. */
  readonly inputChannel?: InputChannel | undefined;
  /** Keeps the screen on during the stay, since a phone that sleeps may stop the page. Off by default. */
  readonly keepAwake?: boolean | undefined;
  /** False keeps the audio on the WebSocket. */
  readonly webrtc?: boolean | undefined;
  /** `celt` by default. */
  readonly codec?: Exclude<PacketCodec, 'opus'> | undefined;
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

const OPTION_NAMES = [
  ...COMMON_OPTIONS,
  'preset',
  'microphone',
  'inputChannel',
  'keepAwake',
  'webrtc',
  'context',
  'output',
  'scripts',
];

/** Options win over the URL's query, and that over the defaults. */
export function resolveJoinOptions(address: string | URL, options: JoinOptions): JoinPlan {
  const { preset = 'speech' } = options;
  if (!Object.hasOwn(FRAME_SIZES, preset)) throw new RoomError('BAD_REQUEST', 'preset must be speech or music');
  const base = socketUrlOf(URL.canParse(address, location.href) ? new URL(address, location.href).href : '');
  if (!base) {
    throw new RoomError('BAD_REQUEST', "a room's URL looks like wss://example.org/v1/rooms/NAME, or /v1/rooms/NAME");
  }
  for (const message of unknownOptionWarnings(options, OPTION_NAMES)) console.warn(`joinRoom: ${message}`);
  const plan = planJoin(base, options, COMMON_OPTIONS, { codec: 'celt', channels: 2, frameSize: FRAME_SIZES[preset] });
  const query = plan.url.searchParams;
  if (options.webrtc === false) query.set('webrtc', 'false');
  const { names } = portableCodecs;
  if (!names.some((name) => name === query.get('codec')) || query.get('transport') === 'udp') {
    throw new RoomError('UNSUPPORTED_FORMAT', `a browser joins over its WebSocket, with the codec ${names.join(', ')}`);
  }
  // The server checks the rest of the format, but this is needed before it has been asked.
  if (![1, 2].includes(channelsOf(plan.url))) throw new RoomError('UNSUPPORTED_FORMAT', 'channels must be 1 or 2');
  return plan;
}

export const channelsOf = (url: URL): number => Number(url.searchParams.get('channels'));
