// Audio for the load generator, encoded once before it starts.
import { Encoder, type FormatOptions } from '../../codec/index.js';
import { levelOf } from '../../transport/rtp/audio-level.js';

export interface VoiceFrame {
  readonly bytes: Uint8Array;
  /** As RFC 6464 has it. */
  readonly level: number;
}

const VOICES = 8;
const SECONDS = 2;
const HARMONICS = 20;

/** Plucked notes over a little noise: never silent, with tones, attacks and a full band. */
export function synthesize(voice: number, length: number, channels: number, sampleRate: number): Float32Array {
  let noise = voice + 1;
  return Float32Array.from({ length: length * channels }, (_, index) => {
    const seconds = Math.floor(index / channels) / sampleRate;
    const [note, age] = [Math.floor(4 * seconds), seconds % 0.25];
    const pitch = 110 * 2 ** (((5 * voice + 7 * note) % 24) / 12);
    let sum = 0;
    for (let harmonic = 1; harmonic <= HARMONICS; harmonic++) {
      const phase = 2 * Math.PI * pitch * harmonic * age + (index % channels) * harmonic;
      sum += (Math.exp(-age * (4 + harmonic)) * Math.sin(phase)) / harmonic;
    }
    noise = (Math.imul(noise, 1664525) + 1013904223) | 0;
    return 0.1 * sum + (0.004 * noise) / 2 ** 31;
  });
}

/** Several loops of packets at the format's default bitrate. */
export function encodeVoices(format: FormatOptions): VoiceFrame[][] {
  return Array.from({ length: VOICES }, (_, voice) => {
    const encoder = new Encoder(format);
    const { frameSize, channels, sampleRate } = encoder.format;
    const frames = Math.floor((SECONDS * sampleRate) / frameSize);
    const pcm = synthesize(voice, frames * frameSize, channels, sampleRate);
    const values = frameSize * channels;
    return Array.from({ length: frames }, (_, frame) => {
      const samples = pcm.subarray(frame * values, (frame + 1) * values);
      return { bytes: encoder.encode(samples), level: levelOf(samples, values) };
    });
  });
}
