// Uncompressed audio: big-endian L16 and L24 (RFC 3551, RFC 3190), and little-endian 16-bit `pcm` without RTP.
import { type Packing, S16BE, S16LE, S24BE } from '../../dsp/packing.js';
import { MAX_PAYLOAD_BYTES } from '../rtp/packet.js';
import { between, type Codec, type Framing, oneOf } from './codec.js';
import { sampleCoders } from './sample-coders.js';

type LinearFormat<Name> = Framing & { readonly codec: Name };

const SAMPLE_RATES = [8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000];
const MAX_BARE_FRAME_SIZE = 4800;

function linear<Name extends string>(codec: Name, packing: Packing, payloadType?: number): Codec<LinearFormat<Name>> {
  const packetized = payloadType !== undefined;
  return {
    payloadType: payloadType ?? 0,
    packetized,
    sampleRates: SAMPLE_RATES,
    sampleCost: 0.03,
    coders: sampleCoders(packing),
    resolve(request) {
      const channels = oneOf('channels', request.channels ?? 1, [1, 2]);
      const sampleRate = oneOf('sampleRate', request.sampleRate ?? 48000, SAMPLE_RATES);
      const largest = packetized
        ? Math.floor(MAX_PAYLOAD_BYTES / packing.bytesPerSample / channels)
        : MAX_BARE_FRAME_SIZE;
      const frameSize = between('frameSize', request.frameSize ?? (packetized ? 128 : 256), 64, largest);
      return { codec, sampleRate, channels, frameSize };
    },
    frameBytes: ({ channels, frameSize }) => packing.bytesPerSample * channels * frameSize,
    lookahead: () => 0,
    sdp: ({ sampleRate, channels }) => ({ encoding: `${codec}/${sampleRate}/${channels}` }),
  };
}

export const L16 = linear('L16', S16BE, 97);
export const L24 = linear('L24', S24BE, 98);
export const pcm = linear('pcm', S16LE);
