import t from 'tap';
import { seededRandom } from '../support/signals.js';
import { BLOCK_MS, simulate, ToneWatch } from '../support/simulated-link.js';

// Five cycles in three frames, so that a slip of a frame shows as well as one of a sample.
const FREQUENCY = 625;
const signal = (n) => 0.5 * Math.sin((2 * Math.PI * FREQUENCY * n) / 48000);

for (const ppm of [200, -200]) {
  t.test(`an hour at ${ppm} ppm has no slip and no growth in delay`, async (t) => {
    const random = seededRandom(3);
    const watch = new ToneWatch(FREQUENCY);
    let [least, most] = [Infinity, -Infinity];
    const { counts } = simulate({
      format: { codec: 'L16' },
      seconds: 3600,
      ppm,
      signal,
      period: 3,
      transit: () => [5 + random()],
      onBlock(samples, now) {
        watch.add(samples, now > 100);
        if (now < 10000) return;
        // Counting cycles tells which of the sender's samples is playing, to within one cycle of 1.6 ms.
        const delay = now + BLOCK_MS - (1000 * watch.cycles) / FREQUENCY / (1 + ppm / 1e6);
        [least, most] = [Math.min(least, delay), Math.max(most, delay)];
      },
    });
    t.match(counts, { concealed: 0, discarded: 0, skips: 0 });
    t.ok(watch.roughness < 0.001, `a slip of one sample would be 0.04; saw ${watch.roughness}`);
    t.ok(most - least < 1.6 + 1, `the delay stayed between ${least} and ${most} ms`);
    t.ok(most < 5 + 1 + 2 * BLOCK_MS + 1.6 + 1.5, 'and near network, frame and block');
  });
}
