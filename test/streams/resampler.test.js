import t from 'tap';
import { Resampler } from '#dist/streams/pcm/resampler.js';
import { channelOf, interleave, rms, sine, snr } from '../support/signals.js';

function resample(input, options, step = input.length) {
  const resampler = new Resampler(options);
  const parts = [];
  for (let at = 0; at < input.length; at += step) parts.push([...resampler.process(input.subarray(at, at + step))]);
  parts.push([...resampler.flush()]);
  return Float32Array.from(parts.flat());
}

const PAIRS = [
  [44100, 48000],
  [48000, 44100],
  [8000, 48000],
  [192000, 48000],
  [48000, 8000],
  [47999, 48000],
  [1000, 768000],
  [768000, 1000],
  [767999, 1001],
  [48000, 22051],
];

for (const [from, to] of PAIRS) {
  t.test(`${from} to ${to} Hz is aligned and exactly as long`, async (t) => {
    const tones = (length, rate) => [sine(length, 300, 0.5, rate), sine(length, 170, 0.5, rate)];
    const count = Math.round(from / 4);
    const input = interleave(tones(count, from));
    const output = resample(input, { channels: 2, from, to });
    const length = Math.round((count * to) / from);
    t.equal(output.length, 2 * length);
    const middle = (samples) => samples.subarray(length / 3, (2 * length) / 3);
    tones(length, to).forEach((tone, channel) => t.ok(snr(middle(tone), middle(channelOf(output, channel, 2))) > 100));
    t.equal(snr(output, resample(input, { channels: 2, from, to }, 14)), Infinity, 'chunks make no difference');
    for (const short of [0, 1, 2, 7]) {
      const expected = short && Math.max(1, Math.round((short * to) / from));
      t.equal(resample(sine(short, 300), { channels: 1, from, to }).length, expected);
    }
  });
}

t.test('what the new rate cannot hold is removed, not folded down', async (t) => {
  const output = resample(sine(24000, 10000), { channels: 1, from: 48000, to: 16000 });
  t.ok(rms(output.subarray(1000, 7000)) < 5e-6);
});

t.test('the pass band is flat up to 87% of the narrower band', async (t) => {
  for (const [from, to] of [
    [44100, 48000],
    [48000, 44100],
    [48000, 8001],
  ]) {
    const hertz = Math.round(0.435 * Math.min(from, to));
    const output = resample(sine(from, hertz, 0.5, from), { channels: 1, from, to });
    t.ok(Math.abs(20 * Math.log10(rms(output.subarray(500, -500)) / Math.sqrt(0.125))) < 0.1);
  }
});

t.test('streams at many rates take turns, though their filters do not fit in memory together', async (t) => {
  const input = sine(3000, 300);
  const options = Array.from({ length: 36 }, (_, i) => ({ channels: 1, from: 44101 + 2 * i, to: 48000 }));
  const resamplers = options.map((each) => new Resampler(each));
  const starts = resamplers.map((resampler) => [...resampler.process(input.subarray(0, 1000))]);
  const outputs = resamplers.map((resampler, i) => [
    ...starts[i],
    ...resampler.process(input.subarray(1000)),
    ...resampler.flush(),
  ]);
  t.ok(outputs.every((output, i) => snr(resample(input, options[i]), output) === Infinity));
});

t.test('each of many channels is as it would be alone', async (t) => {
  const channels = Array.from({ length: 7 }, (_, i) => sine(5000, 300 * (i + 1)));
  const output = resample(interleave(channels), { channels: 7, from: 8000, to: 44100 });
  channels.forEach((input, i) =>
    t.equal(snr(resample(input, { channels: 1, from: 8000, to: 44100 }), channelOf(output, i, 7)), Infinity),
  );
});
