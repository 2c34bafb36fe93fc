import t from 'tap';
import { Resampler } from '#dist/streams/pcm/resampler.js';
import { channelOf, interleave, rms, sine, snr } from '../support/signals.js';

function resample(input, options, step = input.length) {
  const resampler = new Resampler(options);
  const parts = [];
  for (let at = 0; at < input.length; at += step) parts.push([...resampler.process(input.subarray(at, at + step))]);
  parts.push([...resampler.flush()]);
  resampler.release();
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
    tones(length, to).forEach((tone, channel) => t.ok(snr(middle(tone), middle(channelOf(output, channel, 2))) > 70));
    t.equal(snr(output, resample(input, { channels: 2, from, to }, 14)), Infinity, 'chunks make no difference');
    for (const short of [0, 1, 2, 7]) {
      const expected = short && Math.max(1, Math.round((short * to) / from));
      t.equal(resample(sine(short, 300), { channels: 1, from, to }).length, expected);
    }
  });
}

t.test('what the new rate cannot hold is removed, not folded down', async (t) => {
  const output = resample(sine(24000, 10000), { channels: 1, from: 48000, to: 16000 });
  t.ok(rms(output.subarray(1000, 7000)) < 1e-4);
});

t.test('states survive the growth of memory', async (t) => {
  const many = Array.from({ length: 800 }, () => new Resampler({ channels: 2, from: 44100, to: 48000 }));
  t.ok(rms(many[0].process(sine(2000, 300))) > 0.3);
  for (const resampler of many) resampler.release();
});
