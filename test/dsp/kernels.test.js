import t from 'tap';
import { heapDoubles, heapFloats } from '#dist/dsp/kernels/index.js';
import * as plain from '#dist/dsp/kernels/plain/index.js';
import { simd } from '#dist/dsp/kernels/simd.js';
import { noise } from '../support/signals.js';
import { arrays, twinCheck } from '../support/twins.js';

const twinsAgree = twinCheck([plain, simd]);
const [a, b, c] = arrays;

t.test('kernels that mix and resample', async (t) => {
  const [sum, weights] = [heapDoubles(260), heapFloats(1025 * 24)];
  weights.set(noise(weights.length, 1, 5));
  for (const [count, channels] of [
    [128, 1],
    [61, 1],
    [256, 2],
    [118, 2],
  ]) {
    const name = `${count} values in ${channels} channels`;
    twinsAgree(t, `interpolate ${name}`, (kernels) =>
      kernels.interpolate(a, channels, 2 ** 30 - 9, channels - 1, 2 ** 29 + 12345, weights, 24, c, count),
    );
    twinsAgree(t, `raisePeak ${name}`, (kernels) => {
      a.fill(-7, count);
      kernels.raisePeak(a, count, b.fill(0));
    });
    twinsAgree(t, `addToSum and takeFromSum ${name}`, (kernels) => {
      sum.fill(0);
      for (const samples of [a, b]) kernels.addToSum(sum, samples, count);
      kernels.takeFromSum(sum, a, a, count);
      t.same(a.subarray(0, count), b.subarray(0, count));
      return [sum.subarray(0, count)];
    });
    for (const gains of [
      [0.9, 0.4, 0.4],
      [0.9, 0.8, 1],
      [0.5, 0.6, 1],
    ]) {
      twinsAgree(t, `rampGain ${name} by ${gains}`, (kernels) => {
        b.set(gains);
        kernels.rampGain(a.fill(99, count), count, channels, b);
        return [a.subarray(0, count)];
      });
    }
  }
});

t.test('filters of other lengths', async (t) => {
  const weights = heapFloats(1025 * 12);
  weights.set(noise(weights.length, 1, 6));
  for (const taps of [4, 8, 12]) {
    for (const channels of [1, 2]) {
      twinsAgree(t, `interpolate with ${taps} taps in ${channels} channels`, (kernels) =>
        kernels.interpolate(a, channels, 77, 1, 2 ** 27 + 12345, weights, taps, c, 61),
      );
    }
  }
  for (const [phases, step, rows, taps] of [
    [160, 147, 160, 64],
    [1, 3, 1, 8],
    [47999, 96001, 100, 88],
  ]) {
    twinsAgree(t, `polyphase with ${rows} rows for ${phases} phases`, (kernels) =>
      kernels.polyphase(a, phases, phases - 1, step, weights, rows, taps, c, 61),
    );
  }
});

t.test('a full heap says so, and stays usable', async (t) => {
  t.throws(() => heapFloats(2 ** 20), /the kernels' heap is full: \d+ bytes are wanted and \d+ are free/);
  t.equal(heapFloats(4).length, 4);
});
