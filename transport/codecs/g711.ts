// Telephony's PCMU and PCMA, with their static payload types (RFC 3551, section 4.5.14).
import { ALAW, MULAW, type Packing } from '../../dsp/packing.js';
import { between, type Codec, type Framing, oneOf } from './codec.js';
import { sampleCoders } from './sample-coders.js';

const SAMPLE_RATE = 8000;

function g711<Name extends string>(
  codec: Name,
  packing: Packing,
  payloadType: number,
): Codec<Framing & { readonly codec: Name }> {
  return {
    payloadType,
    packetized: true,
    isTelephony: true,
    sampleRates: [SAMPLE_RATE],
    sampleCost: 0.05,
    coders: sampleCoders(packing),
    resolve: (request) => ({
      codec,
      sampleRate: oneOf('sampleRate', request.sampleRate ?? SAMPLE_RATE, [SAMPLE_RATE]),
      channels: oneOf('channels', request.channels ?? 1, [1]),
      // 20 ms, which is what a PBX expects.
      frameSize: between('frameSize', request.frameSize ?? 160, 20, 960),
    }),
    frameBytes: ({ frameSize }) => frameSize,
    lookahead: () => 0,
    sdp: () => ({ encoding: `${codec}/${SAMPLE_RATE}` }),
  };
}

export const PCMU = g711('PCMU', MULAW, 0);
export const PCMA = g711('PCMA', ALAW, 8);
