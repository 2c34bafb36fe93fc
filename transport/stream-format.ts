// The format of one participant's audio, the same in both directions.
import {
  BITSTREAM_VERSION,
  defaultBitrate,
  lookaheadOf,
  packetBytes,
  type Profile,
  resolveFormat,
} from '../codec/index.js';
import { RoomError } from './errors.js';
import { MAX_REDUNDANCY, MAX_REDUNDANT_BYTES } from './redundancy.js';

export const ROOM_CODECS = ['celt', 'opus', 'L16', 'L24', 'pcm'] as const;
export type RoomCodec = (typeof ROOM_CODECS)[number];

export const PAYLOAD_TYPES = { celt: 96, L16: 97, L24: 98, opus: 111, pcm: 0 } as const;
export const SAMPLE_BYTES = { L16: 2, L24: 3, pcm: 2 } as const;

const LINEAR_RATES = [8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000];
const OPUS_RATES = [8000, 12000, 16000, 24000, 48000];
const OPUS_FRAME_SIZES = [120, 240, 480, 960];
/** Leaves room for IPv6, UDP, RTP and SRTP in a 1,500-byte datagram. */
const MAX_LINEAR_PAYLOAD = 1400;

interface Framing {
  readonly sampleRate: number;
  readonly channels: number;
  /** Samples a channel in each packet that the server sends. */
  readonly frameSize: number;
}

export type StreamFormat = Framing &
  (
    | { readonly codec: 'celt'; readonly bitrate: number; readonly profile: Profile; readonly bitstreamVersion: number }
    | { readonly codec: 'opus'; readonly bitrate: number }
    | { readonly codec: 'L16' | 'L24' | 'pcm' }
  );

export interface StreamFormatOptions {
  /** `celt` by default. */
  readonly codec?: RoomCodec | undefined;
  readonly sampleRate?: number | undefined;
  readonly channels?: number | undefined;
  readonly frameSize?: number | undefined;
  readonly bitrate?: number | undefined;
  readonly profile?: Profile | undefined;
  readonly bitstreamVersion?: number | undefined;
}

function oneOf<Value>(name: string, value: Value, allowed: readonly Value[]): Value {
  if (allowed.includes(value)) return value;
  throw new RoomError('UNSUPPORTED_FORMAT', `${name} ${String(value)} is not supported; use ${allowed.join(', ')}`);
}

function between(name: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  const code = name === 'bitrate' ? 'UNSUPPORTED_BITRATE' : 'UNSUPPORTED_FORMAT';
  throw new RoomError(code, `${name} ${value} is not supported in this format; use ${min} to ${max}`);
}

/** Fills in the defaults, and throws an error that names any unsupported field. */
export function resolveStreamFormat(options: StreamFormatOptions = {}): StreamFormat {
  const codec = oneOf('codec', options.codec ?? 'celt', ROOM_CODECS);
  if (codec === 'celt') {
    const format = resolveFormat(options);
    const bitrate = options.bitrate ?? defaultBitrate(format);
    packetBytes(format, bitrate);
    const version = oneOf('bitstreamVersion', options.bitstreamVersion ?? BITSTREAM_VERSION, [BITSTREAM_VERSION]);
    return { codec, ...format, bitrate, bitstreamVersion: version };
  }
  const channels = oneOf('channels', options.channels ?? 1, [1, 2]);
  if (codec === 'opus') {
    // Whatever rate an Opus encoder is fed, its RTP clock runs at 48 kHz (RFC 7587, section 4.1).
    oneOf('sampleRate', options.sampleRate ?? 48000, OPUS_RATES);
    const frameSize = oneOf('frameSize', options.frameSize ?? 480, OPUS_FRAME_SIZES);
    const bitrate = between('bitrate', options.bitrate ?? 32000 + 32000 * channels, 6000, 510000);
    return { codec, sampleRate: 48000, channels, frameSize, bitrate };
  }
  const sampleRate = oneOf('sampleRate', options.sampleRate ?? 48000, LINEAR_RATES);
  const largest = codec === 'pcm' ? 4800 : Math.floor(MAX_LINEAR_PAYLOAD / SAMPLE_BYTES[codec] / channels);
  const frameSize = between('frameSize', options.frameSize ?? (codec === 'pcm' ? 256 : 128), 64, largest);
  return { codec, sampleRate, channels, frameSize };
}

/** Throws unless packets of this format can carry that many earlier frames. */
export function checkRedundancy(format: StreamFormat, redundancy: number): void {
  between('redundancy', redundancy, 0, format.codec === 'pcm' ? 0 : MAX_REDUNDANCY);
  const bytes =
    'bitrate' in format
      ? Math.round((format.bitrate * format.frameSize) / format.sampleRate / 8)
      : SAMPLE_BYTES[format.codec] * format.channels * format.frameSize;
  if (redundancy > 0 && bytes > MAX_REDUNDANT_BYTES) {
    throw new RoomError(
      'UNSUPPORTED_FORMAT',
      `redundancy needs frames of at most ${MAX_REDUNDANT_BYTES} bytes, not ${bytes}; lower frameSize or bitrate`,
    );
  }
}

/** Samples by which decoded audio lags the input. Our Opus encoders run in their low-delay mode. */
export const lookaheadOfStream = (format: StreamFormat): number =>
  format.codec === 'celt' ? lookaheadOf(format) : format.codec === 'opus' ? 120 : 0;

/** Milliseconds from a sample's capture until its decoded copy can play: one frame and the codec's look-ahead. */
export function codecDelayMs(format: StreamFormat): number {
  return (1000 * (format.frameSize + lookaheadOfStream(format))) / format.sampleRate;
}
