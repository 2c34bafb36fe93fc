import t from 'tap';
import { resolveBufferPolicy } from '#dist/transport/playout/buffer-policy.js';
import { seededRandom } from '../support/signals.js';
import { BLOCK_MS, simulate, stalls } from '../support/simulated-link.js';

t.setTimeout(120000);

/** Sends a ramp. Tells, from the output alone, the delay at any second and the share of the ramp that never played. */
function follow(options) {
  const [delays, losses] = [[], []];
  let [last, missing] = [NaN, 0];
  const buffer = simulate({
    ...options,
    signal: (n) => 0.25 + n / 2 ** 23,
    onBlock(samples, now, _sounding, { loss }) {
      const positionAt = (i) => (samples[i] - 0.25) * 2 ** 23;
      const whole = Math.abs(positionAt(127) - positionAt(0) - 127) < 8;
      const delay = whole ? now - positionAt(0) / 48 : NaN;
      // Until the next whole block, what counts is how much further the ramp has got than the clock.
      if (whole && delay < last - 1) missing += last - delay;
      if (whole) last = delay;
      delays.push(delay);
      losses.push(loss);
    },
  });
  const between = (values, from, to) => values.slice((1000 * from) / BLOCK_MS, (1000 * to) / BLOCK_MS);
  return {
    buffer,
    skippedMs: missing,
    delayAt: (second) => between(delays, second, second + 1).find(Number.isFinite),
    longest: (from, to) => Math.max(...between(delays, from, to).filter(Number.isFinite)),
    disturbed: (from, to) => between(delays, from, to).filter(Number.isNaN).length,
    lostMs: losses.reduce((sum, loss) => sum + loss) * BLOCK_MS,
  };
}

for (const length of [70, 100, 200, 350, 390]) {
  t.test(`packets held for ${length} ms once a second: the buffer grows, and nothing is missed`, async (t) => {
    const { buffer, delayAt, disturbed } = follow({ seconds: 20, transit: stalls(length, 1000) });
    t.equal(buffer.counts.missed, 0);
    t.equal(disturbed(2.5, 20), 0);
    t.ok(delayAt(19) > length && delayAt(19) < length + 15, `${delayAt(19)} ms`);
  });
}

t.test('stalls that are seconds apart are learnt from the second on, and forgotten when they end', async (t) => {
  const { delayAt, disturbed } = follow({ seconds: 60, transit: stalls(200, 4000, 4000, 21000) });
  t.equal(disturbed(8.5, 50), 0);
  t.ok(delayAt(59) < 15, `${delayAt(59)} ms`);
});

t.test('what a limit does not let the buffer wait for is counted', async (t) => {
  const policy = resolveBufferPolicy('balanced', 100);
  const { buffer, longest, disturbed } = follow({ seconds: 30, policy, transit: stalls(200, 1000) });
  const { played, missed, concealed } = buffer.counts;
  t.ok(longest(0, 30) <= 100 + 5 + BLOCK_MS, `${longest(0, 30)} ms`);
  t.ok(Math.abs(missed / disturbed(1, 30) - 1) < 0.1, `${missed} frames missed in ${disturbed(1, 30)} blocks`);
  t.ok(Math.abs(played + missed - 30000 / BLOCK_MS) < 50 && concealed >= missed);
  t.ok(buffer.loss > 0.08 && buffer.loss < 0.12, `${buffer.loss}`);
});

t.test('skipped audio counts as loss', async (t) => {
  const { buffer, skippedMs, lostMs } = follow({ seconds: 25, transit: (at) => [at < 5000 ? 105 : 5] });
  t.ok(skippedMs > 85, `${skippedMs} ms`);
  t.ok(Math.abs(lostMs / skippedMs - 1) < 0.1, `${lostMs} ms reported`);
  t.ok(Math.abs(buffer.counts.missed * BLOCK_MS - skippedMs) < 10);
});

t.test('so does an outage, however long', async (t) => {
  const { buffer, lostMs } = follow({ seconds: 25, transit: (at) => (at > 3000 && at < 4000 ? [] : [5]) });
  t.ok(Math.abs(buffer.counts.concealed - 375) <= 1 && Math.abs(lostMs - 1000) < 50, `${lostMs} ms reported`);
});

t.test('after a stall of seconds on a reliable link, the present plays at once', async (t) => {
  const { delayAt, buffer } = follow({ seconds: 9, transit: stalls(3000, 1e6, 3000) });
  t.ok(delayAt(6.05) < 15 && Math.abs(buffer.counts.missed * BLOCK_MS - 3000) < 20);
});

t.test('`music` keeps its bound and takes the gaps; `meeting` waits', async (t) => {
  const run = (preset) => follow({ seconds: 40, policy: resolveBufferPolicy(preset), transit: stalls(60, 12000) });
  const [music, meeting] = [run('music'), run('meeting')];
  t.ok(music.longest(0, 40) <= 20 + 5 + BLOCK_MS && music.disturbed(13, 40) > 30);
  t.equal(meeting.disturbed(13, 40) + meeting.buffer.counts.missed, 0);
});

for (const maxMs of [5, 20, 50]) {
  t.test(`a limit of ${maxMs} ms holds in heavy jitter, with redundancy`, async (t) => {
    const random = seededRandom(maxMs);
    const policy = resolveBufferPolicy('meeting', maxMs);
    const transit = () => [random() < 0.5 ? 5 : 5 + 80 * random()];
    const { longest } = follow({ seconds: 10, policy, transit, rtp: { redundancy: 2 } });
    t.ok(longest(1, 10) <= maxMs + 5 + BLOCK_MS, `${longest(1, 10)} ms`);
  });
}

for (const preset of ['music', 'balanced']) {
  for (const frameSize of [64, 128]) {
    t.test(`${preset}, ${frameSize} samples: rare stalls of a few ms cost no block of delay`, async (t) => {
      const random = seededRandom(frameSize);
      const rare = stalls(5, 4100);
      const transit = (at) => [rare(at)[0] - 3 + 0.1 * random()];
      const { longest } = follow({ seconds: 30, format: { frameSize }, policy: resolveBufferPolicy(preset), transit });
      // The first block that can play a frame, and the resampler's reach.
      t.ok(longest(6, 30) < 2 * BLOCK_MS + 0.35, `${longest(6, 30)} ms`);
    });
  }
}

t.test('a sender that stops its clock in each pause is not taken to stall', async (t) => {
  const { buffer } = follow({ seconds: 20, transit: (at) => [5 + 300 * Math.floor(at / 2000)] });
  t.ok(buffer.bufferMs < 15, `${buffer.bufferMs} ms`);
  t.ok(buffer.counts.missed <= 2, `${buffer.counts.missed} missed`);
});

for (const jumpMs of [50, 500, 5000, -500]) {
  t.test(`a timestamp that jumps by ${jumpMs} ms costs one frame`, async (t) => {
    const before = (packetizer, index) => void (index === 2000 && packetizer.skip(48 * jumpMs));
    const { buffer, disturbed, delayAt } = follow({ seconds: 8, before });
    t.match(buffer.counts, { missed: 1, skips: 0 });
    t.ok(disturbed(1, 8) <= 3);
    t.ok(Math.abs(delayAt(5.5) - delayAt(5)) < 0.1);
  });
}

t.test('whatever went before, a calm stream soon plays without gaps and within the limit', async (t) => {
  for (let seed = 1; seed <= 10; seed++) {
    const random = seededRandom(seed);
    const pick = (...choices) => choices[Math.floor(random() * choices.length)];
    let [trouble, until, extra, finite, concealedBefore] = ['none', 0, 0, true, 0];
    const buffer = simulate({
      seconds: 14,
      format: { codec: 'L16', frameSize: pick(64, 128, 441), sampleRate: pick(16000, 44100, 48000) },
      policy: resolveBufferPolicy(pick('music', 'balanced'), pick(3, 20, 40)),
      signal: (n) => 0.01 * Math.sin(n * n),
      period: 7,
      before(packetizer) {
        if (trouble === 'jumps' && random() < 0.02) packetizer.skip(pick(1, -1) * Math.floor(10 ** (8 * random())));
        if (trouble === 'layout') Object.assign(packetizer, { bundle: pick(1, 2, 3), redundancy: pick(0, 1, 3) });
        else Object.assign(packetizer, { bundle: 1, redundancy: 0 });
      },
      transit(at) {
        if (at > until) {
          trouble = at > 6000 ? 'none' : pick('jumps', 'layout', 'loss', 'jitter', 'stall', 'route', 'unheard');
          until = at + 600 * random();
          if (trouble === 'route') extra = 200 * random();
        }
        if (trouble === 'loss') return pick([], [], [extra, 1500]);
        return [extra + (trouble === 'jitter' ? 300 * random() : trouble === 'stall' ? until - at : 1)];
      },
      isUnheard: () => trouble === 'unheard' && random() < 0.9,
      onBlock(samples, now, _sounding, { counts }) {
        finite &&= samples.every((x) => Math.abs(x) < 0.1);
        if (now < 9000) concealedBefore = counts.concealed;
      },
    });
    const { concealed } = buffer.counts;
    t.ok(
      finite && !buffer.idle && concealed === concealedBefore && buffer.bufferMs <= 42,
      `seed ${seed}: ${concealed - concealedBefore} frames, ${buffer.bufferMs} ms`,
    );
  }
});

t.test('a limit holds when the packets of a stall trickle in', async (t) => {
  const held = stalls(200, 1000);
  const transit = (at) => [held(at)[0] + (at > 1000 ? Math.min(200, at % 1000) / 40 : 0)];
  const { longest } = follow({ seconds: 6, policy: resolveBufferPolicy('music'), transit });
  t.ok(longest(1, 6) <= 20 + 10 + BLOCK_MS, `${longest(1, 6)} ms`);
});
