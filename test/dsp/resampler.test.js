import t from 'tap';
import { Resampler } from '#dist/dsp/resampler.js';
import { channelOf, interleave, sine, snr } from '../support/signals.js';

const BLOCK = 128;

for (const hertz of [[1000], [1000, 7000]]) {
  t.test(`${hertz.length} channels slide without a seam, while the queue grows and shrinks again`, async (t) => {
    const [channels, slide] = [hertz.length, 0.256];
    const input = interleave(hertz.map((frequency) => sine(60_000, frequency)));
    const resampler = new Resampler(channels, 48000, 48000);
    const output = new Float32Array(400 * BLOCK * channels);
    let [taken, mostRoom] = [0, 0];
    const append = (count) => resampler.append(input.subarray(taken * channels, (taken += count) * channels), count);
    for (let block = 0; block < 400; block++) {
      if (block === 50) append(6000);
      while (resampler.lacks(BLOCK, slide)) append(BLOCK);
      resampler.read(output.subarray(block * BLOCK * channels), BLOCK, slide);
      mostRoom = Math.max(mostRoom, resampler.samples.length);
    }
    hertz.forEach((frequency, channel) => {
      const expected = sine(400 * BLOCK, frequency * (1 + slide / BLOCK));
      const ratio = snr(expected.subarray(BLOCK), channelOf(output, channel, channels).subarray(BLOCK));
      t.ok(ratio > 65, `${ratio} dB`);
    });
    t.ok(resampler.samples.length < mostRoom / 8);
  });
}

t.test('what has not been read can be replaced', async (t) => {
  const [resampler, out] = [new Resampler(2, 48000, 48000), new Float32Array(4)];
  resampler.append(Float32Array.of(1, 2, 3, 4, 5, 6, 7, 8), 4);
  resampler.read(out, 1, 0);
  resampler.replace(Float32Array.of(10, 20, 30, 40), 2);
  t.equal(resampler.buffered, 2);
  resampler.read(out, 2, 0);
  t.same([...out], [10, 20, 30, 40]);
});

for (const [from, to] of [
  [44100, 48000],
  [48000, 44100],
  [8000, 48000],
  [48000, 8000],
  [192000, 8000],
]) {
  t.test(`a tone goes from ${from} to ${to} Hz, in short reads and in a long one`, async (t) => {
    const resampler = new Resampler(1, from, to);
    const output = new Float32Array(10 * BLOCK + 9000);
    const input = sine(Math.ceil(1.1 * output.length * resampler.step), 1000, 0.5, from);
    let taken = 0;
    for (let at = 0; at < output.length;) {
      const count = at < 10 * BLOCK ? BLOCK : 9000;
      while (resampler.lacks(count, 0)) resampler.append(input.subarray(taken, (taken += 64)), 64);
      resampler.read(output.subarray(at, (at += count)), count, 0);
    }
    const ratio = snr(sine(output.length, 1000, 0.5, to).subarray(200), output.subarray(200));
    t.ok(ratio > 65, `${ratio} dB`);
  });
}
