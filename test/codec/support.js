// Whole signals through the codec, and material that uses all its tools.
import { CHANNEL_COUNTS, Decoder, Encoder, FRAME_SIZES, PROFILES, SAMPLE_RATES } from 'celt-stream/codec';
import { interleave, noise } from '../support/signals.js';

export const FORMATS = PROFILES.flatMap((profile) =>
  SAMPLE_RATES.flatMap((sampleRate) =>
    FRAME_SIZES.flatMap((frameSize) =>
      CHANNEL_COUNTS.map((channels) => ({ profile, sampleRate, frameSize, channels })),
    ),
  ),
);

export const nameOf = ({ profile, sampleRate, frameSize, channels }) =>
  `${profile} ${sampleRate} Hz ${frameSize} × ${channels}`;

export function framesOf(samples, { frameSize, channels }) {
  const size = frameSize * channels;
  return Array.from({ length: Math.floor(samples.length / size) }, (_, i) =>
    samples.subarray(i * size, (i + 1) * size),
  );
}

export function encodeAll(samples, options) {
  const encoder = new Encoder(options);
  return framesOf(samples, encoder.format).map((frame) => encoder.encode(frame));
}

export function decodeAll(packets, format) {
  const decoder = new Decoder(format);
  const size = decoder.format.frameSize * decoder.format.channels;
  const samples = new Float32Array(packets.length * size);
  packets.forEach((packet, i) => samples.set(decoder.decode(packet), i * size));
  return samples;
}

/** The decoded signal, aligned with `samples` and as long. */
export function roundTrip(samples, options) {
  const { format, lookahead } = new Encoder(options);
  const padded = new Float32Array(samples.length + 2 * format.frameSize * format.channels);
  padded.set(samples);
  const start = lookahead * format.channels;
  return decodeAll(encodeAll(padded, options), format).subarray(start, start + samples.length);
}

/** A note of twelve harmonics. */
export const note = (length, frequency, amplitude = 0.1) =>
  Float32Array.from({ length }, (_, i) => {
    let sum = 0;
    for (let n = 1; n <= 12; n++) sum += Math.sin((2 * Math.PI * frequency * n * i) / 48000 + n * n) / n;
    return amplitude * sum;
  });

/** Two notes, panned apart, over faint noise and a drum that strikes every `beat` samples. */
export function music(length, channels = 1, beat = 9000) {
  const [low, high, hiss] = [note(length, 220), note(length, 587, 0.05), noise(length, 1, 3)];
  const drum = (i) => 0.001 + 0.4 * Math.exp(-((i + beat / 2) % beat) / 150);
  const mix = (pan, texture) => low.map((x, i) => pan * x + (1 - pan) * high[i] + drum(i) * texture[i]);
  return interleave(channels === 1 ? [mix(0.5, hiss)] : [mix(0.8, hiss), mix(0.3, noise(length, 1, 4))]);
}
