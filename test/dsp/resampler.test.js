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
