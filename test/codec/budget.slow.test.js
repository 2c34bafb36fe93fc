// Any size of packet, any input and any bytes, in every format.
import t from 'tap';
import { bitrateOf, Decoder, Encoder, maxPacketBytes } from 'celt-stream/codec';
import { interleave, noise, rms, seededRandom, sine, snr } from '../support/signals.js';
import { FORMATS, framesOf, music, nameOf, roundTrip } from './support.js';

const isBounded = (samples) => samples.every((x) => Math.abs(x) <= 2);

/** Frames that change in kind and level without warning. */
function awkwardFrames({ frameSize, channels }, random) {
  const length = 3 * frameSize;
  const kinds = [
    () => noise(length, 2 ** (1 - 30 * random()), 1e6 * random()),
    () => sine(length, 24000 * random(), 2 ** (1 - 10 * random())),
    () => new Float32Array(length).fill(1, frameSize + 9, frameSize + 10),
    () => new Float32Array(length).fill(-2),
    () => new Float32Array(length),
    () => music(length),
  ];
  const any = () => kinds[Math.floor(kinds.length * random())]();
  return Array.from({ length: 30 }, () =>
    framesOf(interleave(Array.from({ length: channels }, any)), { frameSize, channels }),
  ).flat();
}

t.test('a packet has the size asked for, and the decoder never reads past it', async (t) => {
  for (const format of FORMATS) {
    const random = seededRandom(format.sampleRate + format.frameSize);
    const frames = awkwardFrames(format, random);
    const [encoder, decoder] = [new Encoder(format), new Decoder(format)];
    const largest = maxPacketBytes(format);
    // At 48 kHz every size; elsewhere a sample of them. Then the small ones again and again.
    const sizes = Array.from({ length: largest - 1 }, (_, i) => i + 2).filter(
      () => format.sampleRate === 48000 || random() < 0.1,
    );
    sizes.push(...Array.from({ length: 300 }, () => 2 + Math.floor(40 * random() ** 2)));
    const wrong = sizes.filter((bytes, i) => {
      encoder.bitrate = bitrateOf(format, bytes);
      encoder.fast = i % 7 > 4;
      const packet = encoder.encode(frames[i % frames.length]);
      return packet.length !== bytes || !isBounded(decoder.decode(packet)) || decoder.bitUsage.unallocated < 0;
    });
    t.same(wrong, [], nameOf(format));
  }
});

t.test('the size may change on every frame without harm', async (t) => {
  for (const format of FORMATS.filter(({ sampleRate }) => sampleRate === 44100)) {
    const random = seededRandom(7);
    const input = music(12288, format.channels);
    const [encoder, decoder] = [new Encoder(format), new Decoder(format)];
    const output = framesOf(input, format).flatMap((frame) => {
      encoder.bitrate = format.channels * (200000 + 400000 * random());
      return [...decoder.decode(encoder.encode(frame))];
    });
    const lag = encoder.lookahead * format.channels;
    t.ok(snr(input.subarray(0, -lag), output.slice(lag)) > 14, nameOf(format));
  }
});

t.test('any bytes decode to bounded samples, and sound packets decode well afterwards', async (t) => {
  for (const format of FORMATS) {
    const random = seededRandom(format.frameSize);
    const decoder = new Decoder(format);
    let bounded = true;
    for (let i = 0; i < 60; i++) {
      const length = Math.floor(3000 * random() ** 5);
      const fill =
        [() => 256 * random(), () => 255, () => 0, (at) => (at < 6 ? 256 * random() : 255)][i % 7] ??
        (() => 256 * random());
      const packet = Uint8Array.from({ length }, (_, at) => fill(at));
      // Repeats let anything that feeds back grow.
      for (let repeat = i % 10 === 0 ? 30 : 1; repeat > 0; repeat--) bounded &&= isBounded(decoder.decode(packet));
      if (i % 5 === 0) bounded &&= isBounded(decoder.decode(null));
    }
    const encoder = new Encoder({ ...format, independent: true });
    const clean = new Decoder(format);
    const [expected, actual] = framesOf(noise(5 * format.frameSize * format.channels), format)
      .map((frame) => encoder.encode(frame))
      .map((packet) => [clean.decode(packet), decoder.decode(packet)])
      .at(-1);
    t.ok(bounded && snr(expected, actual) > 60, nameOf(format));
  }
});

t.test('at the highest bitrate the codec is nearly lossless', async (t) => {
  for (const format of FORMATS.filter(({ sampleRate, frameSize }) => sampleRate === 32000 && frameSize === 256)) {
    const input = music(8192, format.channels);
    const output = roundTrip(input, { ...format, bitrate: bitrateOf(format, maxPacketBytes(format)) });
    t.ok(snr(input, output) > { classic: 50, plus: 80 }[format.profile], `${nameOf(format)}: ${snr(input, output)} dB`);
  }
});

t.test('packets of a few bytes still have about the level of the input', async (t) => {
  for (const format of FORMATS.filter(({ sampleRate, frameSize }) => sampleRate === 48000 && frameSize === 256)) {
    const input = music(24000, format.channels);
    for (const bytes of [4, 8]) {
      const ratio = rms(roundTrip(input, { ...format, bitrate: bitrateOf(format, bytes) })) / rms(input);
      t.ok(ratio > 0.3 && ratio < 2, `${nameOf(format)}, ${bytes} bytes: ${ratio}`);
    }
  }
});
