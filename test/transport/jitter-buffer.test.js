import t from 'tap';
import { Packetizer } from '#dist/transport/rtp/packetizer.js';
import { seededRandom, toneAmplitude } from '../support/signals.js';
import { BLOCK_MS, simulate, ToneWatch } from '../support/simulated-link.js';

const tone = (n) => 0.5 * Math.sin((2 * Math.PI * 440 * n) / 48000);

/** Sends a ramp, whose value tells when it was captured. Returns the delay at any second. */
function measureDelay(options) {
  const [delays, reported] = [[], []];
  const buffer = simulate({
    ...options,
    signal: (n) => n / 2 ** 22,
    onBlock(samples, now, _sounding, { bufferMs }) {
      delays.push(now - (samples[0] * 2 ** 22) / 48);
      reported.push(bufferMs);
    },
  });
  const at = (values) => (second) => values[Math.floor((1000 * second) / BLOCK_MS)];
  return { buffer, delayAt: at(delays), reportedAt: at(reported) };
}

function listen(options, from = 100) {
  const watch = new ToneWatch(440);
  const heard = [];
  const buffer = simulate({
    signal: tone,
    ...options,
    onBlock(samples, now) {
      watch.add(samples, now > from);
      heard.push(...samples);
    },
  });
  return { ...buffer.counts, buffer, roughness: watch.roughness, during: (a, b) => heard.slice(48 * a, 48 * b) };
}

t.test('on a calm network the delay is a frame, a block and under a millisecond, as reported', async (t) => {
  const { delayAt, reportedAt } = measureDelay({ seconds: 10, transit: () => [7] });
  t.ok(delayAt(9) < 7 + 2 * BLOCK_MS + 1, `${delayAt(9)} ms`);
  t.ok(Math.abs(7 + BLOCK_MS + reportedAt(9) - delayAt(9)) < 0.1);
});

t.test('a frame plays from the first read after its arrival, so it waits half a block on average', async (t) => {
  const transits = Array.from({ length: 8 }, (_, eighths) => 7 + (eighths * BLOCK_MS) / 8);
  const waits = transits.map((ms) => measureDelay({ seconds: 10, transit: () => [ms] }).reportedAt(9));
  t.ok(waits.reduce((sum, wait) => sum + wait) / waits.length < BLOCK_MS / 2 + 1.1, waits.join());
});

t.test('without drift the samples come out untouched', async (t) => {
  const signal = (n) => (((n * 7919) % 1001) - 500) / 1024;
  const { during } = listen({ seconds: 10, signal });
  t.ok(during(9000, 9900).every((x) => Number.isInteger(x * 1024)));
});

t.test('reordered and duplicated packets play in order, once', async (t) => {
  const transit = (_, index) => (index % 4 === 0 ? [9, 9.5] : index % 7 === 0 ? [1, 300] : [1]);
  const { roughness, discarded, buffer } = listen({ seconds: 8, transit }, 1000);
  t.ok(roughness < 0.001);
  t.ok(discarded > 750);
  t.ok(buffer.bufferMs < 15, 'late duplicates add no delay');
});

for (const codec of ['L16', 'celt']) {
  t.test(`${codec}: at 5% loss, redundancy leaves under 0.5% of frames concealed`, async (t) => {
    const share = (redundancy) => {
      const random = seededRandom(5);
      const transit = () => (random() < 0.05 ? [] : [10 + random()]);
      const options = { format: { codec }, rtp: { redundancy }, signal: tone, period: 300, seconds: 60, transit };
      const { counts, loss } = simulate(options);
      t.ok(loss > 0.03 && loss < 0.07, `the network's loss is reported: ${loss}`);
      return counts.concealed / (counts.played + counts.concealed);
    };
    t.ok(share(0) > 0.045);
    const left = share(1);
    t.ok(left < 0.005, `${(100 * left).toFixed(2)}% concealed`);
  });
}

t.test('a lost packet of plain PCM leaves no step', async (t) => {
  const { during, concealed } = listen({ seconds: 2, transit: (_, index) => (index % 50 === 49 ? [] : [1]) });
  t.ok(concealed >= 14);
  const samples = during(0, 2000);
  t.ok(samples.every((x, i) => i === 0 || Math.abs(x - samples[i - 1]) < 0.05));
});

for (const stall of [30, 70, 200, 3000]) {
  t.test(`after a stall of ${stall} ms the delay is back within a frame in 10 s`, async (t) => {
    const random = seededRandom(stall);
    const transit = (sentAt) => [sentAt > 10000 && sentAt < 10000 + stall ? 10005 + stall - sentAt : 5 + random()];
    const { delayAt } = measureDelay({ seconds: 25, transit });
    const [before, after] = [delayAt(9.9), delayAt(20 + stall / 1000)];
    t.ok(Math.abs(after - before) < BLOCK_MS, `${before} ms, then ${after} ms`);
  });
}

t.test('a burst of jitter raises the delay, and calm brings it back', async (t) => {
  const random = seededRandom(2);
  const transit = (sentAt) => [5 + random() * (sentAt > 8000 && sentAt < 14000 ? 60 : 1)];
  const { delayAt, buffer } = measureDelay({ seconds: 25, transit });
  t.ok(delayAt(13) > delayAt(7.9) + 50, `${delayAt(13)} ms`);
  t.ok(Math.abs(delayAt(24) - delayAt(7.9)) < BLOCK_MS, `${delayAt(24)} ms`);
  t.ok(buffer.counts.concealed < 150, `it adapted after ${buffer.counts.concealed} frames`);
});

t.test('steady jitter is ridden out', async (t) => {
  const random = seededRandom(4);
  const { counts } = simulate({ seconds: 60, signal: tone, period: 300, transit: () => [5 - 2 * Math.log(random())] });
  t.ok(counts.concealed / counts.played < 0.003, `${counts.concealed} of ${counts.played}`);
});

t.test('a longer or shorter route is followed', async (t) => {
  const { delayAt } = measureDelay({ seconds: 30, transit: (at) => [at > 8000 && at < 18000 ? 45 : 5] });
  t.ok(Math.abs(delayAt(17) - delayAt(7) - 40) < BLOCK_MS);
  t.ok(Math.abs(delayAt(28) - delayAt(7)) < BLOCK_MS);
});

t.test('sequence and timestamp wraps go unheard', async (t) => {
  const plain = listen({ seconds: 3, rtp: { redundancy: 1 } });
  for (const timestamp of [2 ** 32 - 70000, 2 ** 31 - 70000]) {
    const wrapped = listen({ seconds: 3, rtp: { redundancy: 1, sequence: 65000, timestamp } });
    const [ours, theirs] = [wrapped.during(0, 3000), plain.during(0, 3000)];
    t.ok(ours.every((x, i) => Math.abs(x - theirs[i]) < 0.001));
    t.ok(wrapped.roughness < 0.001);
  }
});

const renumbered = (timestamp) => (_, index) =>
  index === 750 ? new Packetizer({ ssrc: 1, payloadType: 98, frameSize: 128, sequence: 9, timestamp }) : undefined;
const pause = (at) => (at > 1000 && at < 2001 ? [] : [1]);

for (const [name, options] of Object.entries({
  'pauses and keeps its clock running': { transit: pause },
  'pauses and stops its clock': { transit: pause, before: renumbered(48000) },
  'pauses and restarts from zero': { transit: pause, before: renumbered(0) },
  'pauses and restarts far ahead': { transit: pause, before: renumbered(3e9) },
})) {
  t.test(`a sender that ${name}: silence, then audio`, async (t) => {
    const { during } = listen({ seconds: 3, ...options });
    t.ok(during(1150, 1990).every((x) => x === 0));
    t.ok(toneAmplitude(during(2050, 2150), 440) > 0.49);
    t.ok(toneAmplitude(during(2800, 2900), 440) > 0.49);
  });
}

t.test('a sender that renumbers without a pause is heard again in a moment', async (t) => {
  for (const timestamp of [0, 80000, 110000, 3e9]) {
    const { during } = listen({ seconds: 4, before: renumbered(timestamp) });
    t.ok(toneAmplitude(during(2450, 2500), 440) > 0.45, `from ${timestamp}`);
  }
});

t.test('one packet with a wild timestamp is ignored', async (t) => {
  const before = (packetizer, index) => void packetizer.skip(index === 500 ? 1e9 : index === 501 ? 2 ** 32 - 1e9 : 0);
  t.match(listen({ seconds: 3, before }), { concealed: 1, discarded: 1, skips: 0 });
});

for (const sampleRate of [8000, 44100, 96000]) {
  t.test(`${sampleRate} Hz is converted cleanly`, async (t) => {
    const signal = (n) => tone((n * 48000) / sampleRate);
    const { roughness, during, concealed } = listen({ seconds: 6, format: { sampleRate }, signal, ppm: 100 });
    t.equal(concealed, 0);
    t.ok(roughness < 0.002, `${roughness}`);
    t.ok(Math.abs(toneAmplitude(during(5000, 5100), 440) - 0.5) < 0.005);
  });
}

t.test('what a reader has given up is not decoded, and the delay is as before', async (t) => {
  const run = (isGivenUp) => measureDelay({ seconds: 6, isGivenUp });
  const [steady, stalled] = [run(() => false), run((now) => now > 3000 && now < 3400)];
  t.match(stalled.buffer.counts, { skips: 0, concealed: 0 });
  t.ok(Math.abs(steady.buffer.counts.played - stalled.buffer.counts.played - 400 / BLOCK_MS) < 2);
  t.ok(Math.abs(stalled.delayAt(3.5) - steady.delayAt(3.5)) < 0.5);
});

t.test('for a hurried reader, gaps are not concealed by the codec, and still leave no step', async (t) => {
  const watch = new ToneWatch(440);
  let concealments = 0;
  const { counts } = simulate({
    seconds: 4,
    signal: tone,
    transit: (_, index) => (index % 50 > 47 ? [] : [1]),
    onBlock(samples, now, _sounding, buffer) {
      buffer.hurried = true;
      buffer.decoder.conceal = () => ++concealments;
      watch.add(samples, now > 100);
    },
  });
  t.equal(concealments, 0);
  t.ok(counts.concealed > 50 && counts.played > 1400);
  t.ok(watch.roughness < 0.04, `a step would be up to 0.5; saw ${watch.roughness}`);
});
