// The coders of every codec that sends each sample by itself: linear PCM and G.711.
import type { Packing } from '../../dsp/packing.js';
import { MAX_RTP_BYTES } from '../rtp/packet.js';
import type { Coders, FrameDecoder, FrameEncoder, Framing } from './codec.js';

const ECHO_SAMPLES = 256;
const CONCEAL_SAMPLES = 32;
const DECAY_PER_SAMPLE = 0.998;

/** Conceals a gap by playing the last samples backwards and forwards, ever softer, which leaves no step. */
class SampleDecoder implements FrameDecoder {
  readonly output: Float32Array;
  private readonly packing: Packing;
  private readonly channels: number;
  private readonly recent: Float32Array;
  private concealed = 0;

  constructor(packing: Packing, channels: number) {
    this.packing = packing;
    this.channels = channels;
    this.output = new Float32Array(Math.floor(MAX_RTP_BYTES / packing.bytesPerSample));
    this.recent = new Float32Array(ECHO_SAMPLES * channels);
  }

  samplesIn(_bytes: Uint8Array, _start: number, length: number): number {
    const samples = length / this.packing.bytesPerSample / this.channels;
    return Number.isInteger(samples) ? samples : 0;
  }

  decode(bytes: Uint8Array, length: number): number {
    const { output, recent, channels } = this;
    const values = length / this.packing.bytesPerSample;
    this.packing.unpack(bytes, 0, values, output);
    if (this.concealed > 0) this.blendEcho(Math.min(values / channels, 2 * CONCEAL_SAMPLES), true);
    this.concealed = 0;
    const fresh = Math.min(values, recent.length);
    recent.copyWithin(0, fresh);
    for (let i = 1; i <= fresh; i++) recent[recent.length - i] = output[values - i];
    return values / channels;
  }

  conceal(): number {
    this.blendEcho(CONCEAL_SAMPLES, false);
    return CONCEAL_SAMPLES;
  }

  private blendEcho(samples: number, fadeToOutput: boolean): void {
    const { output, recent, channels } = this;
    let level = DECAY_PER_SAMPLE ** this.concealed;
    for (let i = 0; i < samples; i++, level *= DECAY_PER_SAMPLE) {
      const phase = this.concealed++ % (2 * ECHO_SAMPLES);
      const from = channels * (phase < ECHO_SAMPLES ? ECHO_SAMPLES - 1 - phase : phase - ECHO_SAMPLES);
      const kept = fadeToOutput ? (i + 1) / samples : 0;
      for (let c = 0; c < channels; c++) {
        output[i * channels + c] = kept * output[i * channels + c] + (1 - kept) * level * recent[from + c];
      }
    }
  }
}

export function sampleCoders(packing: Packing): Coders<Framing> {
  const encoder: FrameEncoder = { encode: (pcm, target) => packing.pack(pcm, target), fork: () => encoder };
  return { encoder: () => encoder, decoder: ({ channels }) => new SampleDecoder(packing, channels) };
}
