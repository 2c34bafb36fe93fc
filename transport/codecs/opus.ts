// Opus in RTP (RFC 7587). Its coders need libopus, so only Node has them: see streams/opus/room-codecs.ts.
import { between, bytesAtBitrate, type Codec, type Framing, oneOf } from './codec.js';

export interface OpusFormat extends Framing {
  readonly codec: 'opus';
  readonly bitrate: number;
}

/** Whatever rate an Opus encoder is fed, its RTP clock runs at this one (section 4.1). */
const CLOCK_RATE = 48000;
const INPUT_RATES = [8000, 12000, 16000, 24000, 48000];
const FRAME_SIZES = [120, 240, 480, 960];
/** Below this, frames of 2.5 ms are too small to hold any sound. */
const LEAST_SHORT_FRAME_BITRATE = 9600;
export const OPUS_BITRATES = { min: 6000, max: 510000 } as const;

export const opus: Codec<OpusFormat> = {
  payloadType: 111,
  packetized: true,
  sampleRates: [CLOCK_RATE],
  sampleCost: 0.25,
  coders: undefined,
  resolve(request) {
    const channels = oneOf('channels', request.channels ?? 1, [1, 2]);
    oneOf('sampleRate', request.sampleRate ?? CLOCK_RATE, INPUT_RATES);
    const frameSize = oneOf('frameSize', request.frameSize ?? 480, FRAME_SIZES);
    const bitrate = between(
      'bitrate',
      request.bitrate ?? 32000 + 32000 * channels,
      frameSize === FRAME_SIZES[0] ? LEAST_SHORT_FRAME_BITRATE : OPUS_BITRATES.min,
      OPUS_BITRATES.max,
    );
    return { codec: 'opus', sampleRate: CLOCK_RATE, channels, frameSize, bitrate };
  },
  frameBytes: bytesAtBitrate,
  // Our encoders run in their low-delay mode.
  lookahead: () => 120,
  // Section 7: always two channels here, and the true number in the parameters.
  sdp: ({ channels }) => ({
    encoding: 'opus/48000/2',
    parameters: `stereo=${channels - 1};sprop-stereo=${channels - 1}`,
  }),
};
