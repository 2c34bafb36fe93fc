import { BITSTREAM_VERSION, SAMPLE_RATES } from '../../codec/index.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { COMMON_URL_OPTIONS, type CommonJoinOptions } from '../../transport/client/join-options.js';
import { resolveStreamFormat } from '../../transport/codecs/stream-format.js';

/** Each of these but `live` and `ca` may also be a parameter in the URL. */
export interface JoinOptions extends CommonJoinOptions {
  /** How the audio travels; `websocket` by default. Control always uses a WebSocket. */
  readonly transport?: 'websocket' | 'udp' | undefined;
  /** `celt` by default. */
  readonly codec?: 'celt' | 'opus' | 'L16' | 'L24' | undefined;
  /** Of the s16le PCM that is written and read: 48000 Hz and one channel by default. */
  readonly sampleRate?: number | undefined;
  readonly channels?: number | undefined;
  /** Earlier frames to repeat in each packet, in both directions: 0 to 3. */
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

export interface Destination {
  readonly url: URL;
  readonly token: string | undefined;
  readonly ca: JoinOptions['ca'];
  readonly pcm: PcmFormat;
  readonly listen: boolean;
}

const URL_OPTIONS = [...COMMON_URL_OPTIONS, 'transport', 'sampleRate', 'redundancy', 'srtp'] as const;

export function destinationOf(address: string | URL, options: JoinOptions): Destination {
  const text = String(address).replace(/^http/i, 'ws');
  if (!/^wss?:\/\//i.test(text) || !URL.canParse(text)) {
    throw new RoomError('BAD_REQUEST', "a room's URL looks like ws://localhost:3000/v1/rooms/NAME");
  }
  const url = new URL(text);
  const query = url.searchParams;
  for (const name of URL_OPTIONS) if (options[name] !== undefined) query.set(name, String(options[name]));
  // In a header, the token stays out of proxies' logs.
  const token = query.get('token') ?? undefined;
  query.delete('token');
  url.hash = '';
  const [sampleRate, channels] = [Number(query.get('sampleRate') ?? 48000), Number(query.get('channels') ?? 1)];
  resolveStreamFormat({ codec: 'pcm', sampleRate, channels });
  // Bare PCM has no timestamps for the jitter buffer; L16 carries the same samples.
  if (query.get('codec') === 'pcm') query.set('codec', 'L16');
  const codec = query.get('codec') ?? 'celt';
  if (codec === 'celt') query.set('bitstreamVersion', String(BITSTREAM_VERSION));
  if (codec === 'opus' || (codec === 'celt' && !SAMPLE_RATES.includes(sampleRate))) query.delete('sampleRate');
  return { url, token, ca: options.ca, pcm: { sampleRate, channels }, listen: query.get('listen') !== 'false' };
}

/** The same join at another node. The token never moves from an encrypted connection to a plain one. */
export function redirected(url: URL, node: string): URL {
  const target = new URL(url);
  if (!URL.canParse(node)) return target;
  const { protocol, hostname, port, pathname } = new URL(node.replace(/^http/, 'ws'));
  return Object.assign(target, { protocol: url.protocol === 'wss:' ? 'wss:' : protocol, hostname, port, pathname });
}
