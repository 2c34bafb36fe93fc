import { unknownOptionWarnings } from '../../common/options.js';
import {
  COMMON_OPTIONS,
  type CommonJoinOptions,
  type JoinPlan,
  planJoin,
  socketUrlOf,
} from '../../transport/client/join-options.js';
import { codecOf, type PacketCodec, ROOM_CODECS, type RoomCodec } from '../../transport/codecs/index.js';
import { resolveStreamFormat } from '../../transport/codecs/stream-format.js';
import { RoomError } from '../../transport/protocol/errors.js';

/** Each of these but `live` and `ca` may also be a parameter in the URL. */
export interface JoinOptions extends CommonJoinOptions {
  /** How the audio travels; `websocket` by default. Control always uses a WebSocket. */
  readonly transport?: 'websocket' | 'udp' | undefined;
  /** `celt` by default. */
  readonly codec?: PacketCodec | undefined;
  /** Of the s16le PCM that is written and read: 48000 Hz and one channel by default. */
  readonly sampleRate?: number | undefined;
  readonly channels?: number | undefined;
  /** Earlier frames to repeat in each packet, in both directions: 0 to 3. By default it follows the network. */
  readonly redundancy?: number | undefined;
  /** For UDP. On by default if the server has a secret. */
  readonly srtp?: boolean | undefined;
  /**
   * True sends what is written at once. False paces it like a file. By default it is paced until it has shown, in
   * about three seconds, that it keeps real time by itself.
   */
  readonly live?: boolean | undefined;
  /** Certificates to trust in place of the system's, in PEM. */
  readonly ca?: string | Buffer | undefined;
}

export interface PcmFormat {
  readonly sampleRate: number;
  readonly channels: number;
}

export interface Credentials {
  readonly token: string | undefined;
  readonly ca: JoinOptions['ca'];
}

export interface JoinSettings extends JoinPlan, Credentials {
  readonly pcm: PcmFormat;
  readonly listen: boolean;
  readonly live: boolean | undefined;
}

const URL_OPTIONS = [...COMMON_OPTIONS, 'transport', 'sampleRate', 'redundancy', 'srtp'];
export const JOIN_OPTION_NAMES = [...URL_OPTIONS, 'live', 'ca'];

export function resolveJoinOptions(address: string | URL, options: JoinOptions): JoinSettings {
  const base = socketUrlOf(String(address));
  if (!base) throw new RoomError('BAD_REQUEST', "a room's URL looks like ws://localhost:3000/v1/rooms/NAME");
  for (const message of unknownOptionWarnings(options, JOIN_OPTION_NAMES, { rate: 'sampleRate' })) {
    process.emitWarning(`joinRoom: ${message}`, { code: 'CELT_UNKNOWN_OPTION' });
  }
  const { url, buffer } = planJoin(base, options, URL_OPTIONS);
  const query = url.searchParams;
  // In a header, the token stays out of proxies' logs.
  const token = query.get('token') ?? undefined;
  query.delete('token');
  const pcm = { sampleRate: Number(query.get('sampleRate') ?? 48000), channels: Number(query.get('channels') ?? 1) };
  resolveStreamFormat({ codec: 'pcm', ...pcm });
  // Bare PCM has no timestamps for the jitter buffer; L16 carries the same samples.
  if (query.get('codec') === 'pcm') query.set('codec', 'L16');
  // The server refuses an unknown codec. For a rate that the codec lacks, we convert to its default.
  const codec = (query.get('codec') ?? 'celt') as RoomCodec;
  if (ROOM_CODECS.includes(codec) && !codecOf({ codec }).sampleRates.includes(pcm.sampleRate))
    query.delete('sampleRate');
  return { url, buffer, token, ca: options.ca, pcm, listen: query.get('listen') !== 'false', live: options.live };
}
