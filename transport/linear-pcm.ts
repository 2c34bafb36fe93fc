// Uncompressed audio: big-endian L16 and L24 (RFC 3551, RFC 3190), and little-endian 16-bit `pcm`.
import { MAX_RTP_BYTES } from './rtp.js';
import { SAMPLE_BYTES } from './stream-format.js';

type LinearCodec = keyof typeof SAMPLE_BYTES;

/** Reads `count` values from `bytes` at `start` into the start of `out`. */
export function unpackSamples(
  codec: LinearCodec,
  bytes: Uint8Array,
  start: number,
  count: number,
  out: Float32Array,
): void {
  const width = SAMPLE_BYTES[codec];
  const high = codec === 'pcm' ? 1 : 0;
  for (let i = 0, at = start; i < count; i++, at += width) {
    const word = (bytes[at + high] << 24) | (bytes[at + 1 - high] << 16) | (width === 3 ? bytes[at + 2] << 8 : 0);
    out[i] = word / 2 ** 31;
  }
}

export class LinearEncoder {
  private readonly codec: LinearCodec;

  constructor(codec: LinearCodec) {
    this.codec = codec;
  }

  encode(pcm: Float32Array, target: Uint8Array): number {
    const width = SAMPLE_BYTES[this.codec];
    const high = this.codec === 'pcm' ? 1 : 0;
    const scale = width === 3 ? 0x800000 : 0x8000;
    const shift = 32 - 8 * width;
    for (let i = 0, at = 0; i < pcm.length; i++, at += width) {
      const word = Math.max(-scale, Math.min(scale - 1, Math.floor(pcm[i] * scale + 0.5))) << shift;
      target[at + high] = word >> 24;
      target[at + 1 - high] = word >> 16;
      if (width === 3) target[at + 2] = word >> 8;
    }
    return pcm.length * width;
  }

  fork(): this {
    return this;
  }
}

const ECHO_SAMPLES = 256;
const CONCEAL_SAMPLES = 32;
const DECAY_PER_SAMPLE = 0.998;

/** Conceals a gap by playing the last samples backwards and forwards, ever softer, which leaves no step. */
export class LinearDecoder {
  readonly output = new Float32Array(MAX_RTP_BYTES / 2);
  private readonly codec: LinearCodec;
  private readonly channels: number;
  private readonly recent: Float32Array;
  private concealed = 0;

  constructor(codec: LinearCodec, channels: number) {
    this.codec = codec;
    this.channels = channels;
    this.recent = new Float32Array(ECHO_SAMPLES * channels);
  }

  samplesIn(_bytes: Uint8Array, _start: number, length: number): number {
    const samples = length / SAMPLE_BYTES[this.codec] / this.channels;
    return Number.isInteger(samples) ? samples : 0;
  }

  decode(bytes: Uint8Array, length: number): number {
    const { output, recent, channels } = this;
    const values = length / SAMPLE_BYTES[this.codec];
    unpackSamples(this.codec, bytes, 0, values, output);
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
