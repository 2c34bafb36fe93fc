import t from 'tap';
import { seededRandom } from '../support/signals.js';
import { BLOCK_MS, simulate, ToneWatch } from '../support/simulated-link.js';

t.setTimeout(180000);

// Five cycles in three frames, so that a slip of a frame shows as well as one of a sample.
const FREQUENCY = 625;
const signal = (n) => 0.5 * Math.sin((2 * Math.PI * FREQUENCY * n) / 48000);

for (const ppm of [200, -200]) {
  t.test(`an hour at ${ppm} ppm has no slip and no growth in delay`, { timeout: 90000 }, async (t) => {
    const random = seededRandom(3);
    const watch = new ToneWatch(FREQUENCY);
    const minutes = Array.from({ length: 60 }, () => ({ most: 0, sum: 0, count: 0 }));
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
        const minute = minutes[Math.floor(now / 60000)];
        minute.most = Math.max(minute.most, delay);
        minute.sum += delay;
        minute.count++;
      },
    });
    t.match(counts, { concealed: 0, discarded: 0, skips: 0 });
    t.ok(watch.roughness < 0.001, `a slip of one sample would be 0.04; saw ${watch.roughness}`);
    const means = minutes.map(({ sum, count }) => sum / count);
    const [least, greatest] = [Math.min(...means), Math.max(...means)];
    t.ok(greatest - least < 0.5, `each minute's mean delay was between ${least} and ${greatest} ms`);
    const most = Math.max(...minutes.map((minute) => minute.most));
    t.ok(most < 5 + 1 + 2 * BLOCK_MS + 1.6 + 2.5, `and never above ${most} ms: network, frame, block and margins`);
  });
}
