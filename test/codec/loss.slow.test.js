import t from 'tap';
import { Decoder, PROFILES } from 'celt-stream/codec';
import { noise, rms, seededRandom, sine, snr } from '../support/signals.js';
import { decodeAll, encodeAll, FORMATS, music, nameOf, note } from './support.js';

const without = (packets, isLost) => packets.map((packet, i) => (isLost(i) ? null : packet));
const framesBetween = (samples, from, to) => samples.subarray(256 * from, 256 * to);

t.test('a lost packet never changes how a later one is parsed', async (t) => {
  for (const format of FORMATS.filter(({ sampleRate }) => sampleRate === 48000)) {
    const random = seededRandom(5);
    const [whole, lossy] = [new Decoder(format), new Decoder(format)];
    const differing = encodeAll(music(24000, format.channels), format).filter((packet) => {
      const lost = random() < 0.3;
      whole.decode(packet);
      lossy.decode(lost ? null : packet);
      return !lost && JSON.stringify(whole.bitUsage) !== JSON.stringify(lossy.bitUsage);
    });
    t.equal(differing.length, 0, nameOf(format));
  }
});

t.test('after a gap, or on joining late, the output converges on that of a decoder that missed nothing', async (t) => {
  for (const format of FORMATS.filter(({ sampleRate }) => sampleRate === 48000)) {
    const { frameSize, channels } = format;
    const seconds = (samples, from, to) => samples.subarray(48000 * from * channels, 48000 * to * channels);
    // Without a drum, no short block ever interrupts the prediction.
    const packets = encodeAll(music(96000, channels, 1e6), format);
    const whole = decodeAll(packets, format);
    const at = Math.floor(12000 / frameSize);
    const cases = { 'one lost': (i) => i === at, 'ten lost': (i) => i > at - 10 && i <= at, joining: (i) => i <= at };
    for (const [name, isLost] of Object.entries(cases)) {
      const output = decodeAll(without(packets, isLost), format);
      const [soon, late] = [0.5, 1.75].map((from) =>
        snr(seconds(whole, from, from + 0.125), seconds(output, from, from + 0.125)),
      );
      t.ok(soon > 15 && late > 55, `${nameOf(format)}, ${name}: ${soon} then ${late} dB`);
    }
  }
});

t.test('a fast decoder still continues a tone, and streams conceal side by side', async (t) => {
  const streams = [440, 1234].map((hertz) => encodeAll(sine(25600, hertz), { bitrate: 96000 }));
  const decoders = streams.map(() => new Decoder({ fast: true }));
  const outputs = streams.map(() => new Float32Array(25600));
  for (let i = 0; i < 100; i++) {
    decoders.forEach((decoder, stream) => {
      // The kind of concealment is settled when a gap begins.
      if (i === 51) decoder.fast = false;
      outputs[stream].set(decoder.decode(i === 50 || i === 51 ? null : streams[stream][i]), 256 * i);
    });
  }
  streams.forEach((packets, stream) => {
    const ratio = snr(framesBetween(decodeAll(packets, {}), 50, 52), framesBetween(outputs[stream], 50, 52));
    t.ok(ratio > 9, `${ratio} dB`);
  });
});

for (const profile of PROFILES) {
  t.test(`${profile} conceals`, async (t) => {
    const lose = (input, isLost, options) => {
      const packets = encodeAll(input, { profile, ...options });
      return [packets, without(packets, isLost)].map((list) => decodeAll(list, { profile }));
    };

    for (const [name, input] of Object.entries({ sine: sine(25600, 440), note: note(25600, 262) })) {
      const [whole, concealed] = lose(input, (i) => i === 50, { bitrate: 96000 });
      const ratio = snr(framesBetween(whole, 50, 52), framesBetween(concealed, 50, 52));
      t.ok(ratio > 9, `a ${name} is continued: ${ratio} dB`);
    }

    const [, hiss] = lose(noise(25600), (i) => i >= 50);
    t.ok(rms(framesBetween(hiss, 52, 54)) > rms(framesBetween(hiss, 40, 50)) / 2, 'noise goes on');

    const [, fading] = lose(note(25600, 262), (i) => i >= 50);
    const levels = [50, 58, 66].map((from) => rms(framesBetween(fading, from, from + 8)));
    t.ok(levels[1] < levels[0] / 2 && levels[2] < levels[1] / 2, 'a long gap fades');
    t.equal(rms(framesBetween(fading, 80, 100)), 0, 'to silence');

    const [whole, lossy] = lose(music(25600), (i) => i === 50, { independent: true });
    t.ok(snr(framesBetween(whole, 52, 54), framesBetween(lossy, 52, 54)) > 100, 'independent packets recover at once');

    t.equal(rms(new Decoder({ profile }).decode(null)), 0, 'nothing before the first packet');
  });
}
