// Choosing a participant's format, and what follows from one.
import { RoomError } from '../protocol/errors.js';
import { MAX_PAYLOAD_BYTES } from '../rtp/packet.js';
import { MAX_REDUNDANCY, MAX_REDUNDANT_BYTES } from '../rtp/redundancy.js';
import { between, type FormatRequest } from './codec.js';
import { codecOf, type RoomCodec, type StreamFormat } from './index.js';

export type { StreamFormat } from './index.js';

export interface StreamFormatOptions extends FormatRequest {
  /** `celt` by default. */
  readonly codec?: RoomCodec | undefined;
}

/** Fills in the defaults, and throws an error that names any unsupported field. */
export const resolveStreamFormat = (options: StreamFormatOptions = {}): StreamFormat =>
  codecOf({ codec: options.codec ?? 'celt' }).resolve(options);

/** Throws unless packets of this format can carry that many earlier frames. */
export function checkRedundancy(format: StreamFormat, redundancy: number): void {
  const codec = codecOf(format);
  between('redundancy', redundancy, 0, codec.packetized ? MAX_REDUNDANCY : 0);
  const bytes = codec.frameBytes(format);
  if (redundancy > 0 && bytes > MAX_REDUNDANT_BYTES) {
    throw new RoomError(
      'UNSUPPORTED_FORMAT',
      `redundancy needs frames of at most ${MAX_REDUNDANT_BYTES} bytes, not ${bytes}; lower frameSize or bitrate`,
    );
  }
}

/** Whether a packet with that many repeated frames stays within the MTU. */
export const fitsMtu = (format: StreamFormat, redundancy: number): boolean =>
  redundancy === 0 || (redundancy + 1) * (codecOf(format).frameBytes(format) + 4) <= MAX_PAYLOAD_BYTES;

/** The format with frames of half the length, if that is what it takes to fit the redundancy and the codec allows it. */
export function shortenedFor(format: StreamFormat, redundancy: number): StreamFormat {
  if (fitsMtu(format, redundancy)) return format;
  try {
    return shortenedFor(resolveStreamFormat({ ...format, frameSize: format.frameSize / 2 }), redundancy);
  } catch {
    return format;
  }
}

/** Milliseconds from a sample's capture until its decoded copy can play: one frame and the codec's look-ahead. */
export function codecDelayMs(format: StreamFormat): number {
  return (1000 * (format.frameSize + codecOf(format).lookahead(format))) / format.sampleRate;
}
