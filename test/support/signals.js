// Test signals, and ways to measure them.

/** A seeded generator of numbers in [0, 1). */
export function seededRandom(seed = 1) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
}

export const sine = (length, frequency, amplitude = 0.5, sampleRate = 48000) =>
  Float32Array.from({ length }, (_, i) => amplitude * Math.sin((2 * Math.PI * frequency * i) / sampleRate));

export function noise(length, amplitude = 0.25, seed = 1) {
  const random = seededRandom(seed);
  return Float32Array.from({ length }, () => amplitude * (2 * random() - 1));
}

export const interleave = (channels) =>
  Float32Array.from(
    { length: channels.length * channels[0].length },
    (_, i) => channels[i % channels.length][Math.floor(i / channels.length)],
  );

export const channelOf = (samples, channel, channels) => samples.filter((_, i) => i % channels === channel);

export const rms = (samples) => Math.sqrt(samples.reduce((sum, x) => sum + x * x, 0) / samples.length);

/** Signal-to-noise ratio in dB. */
export const snr = (reference, tested) =>
  20 * Math.log10(rms(reference) / rms(Float64Array.from(reference, (x, i) => x - tested[i])));

/** The amplitude of the sine at `frequency`, seen through a Hann window. */
export function toneAmplitude(samples, frequency, sampleRate = 48000) {
  let [real, imaginary] = [0, 0];
  samples.forEach((x, i) => {
    const windowed = x * (1 - Math.cos((2 * Math.PI * i) / samples.length));
    real += windowed * Math.cos((2 * Math.PI * frequency * i) / sampleRate);
    imaginary += windowed * Math.sin((2 * Math.PI * frequency * i) / sampleRate);
  });
  return (2 * Math.hypot(real, imaginary)) / samples.length;
}
