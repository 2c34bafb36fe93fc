import t from 'tap';
import { FULL_RATE } from '#dist/transport/adaptation/advice.js';
import { seededRandom } from '../support/signals.js';
import { bottleneck, simulate, stalls } from '../support/simulated-link.js';

t.setTimeout(120000);

/** It repeats after 512 samples, so that few frames need encoding. */
const signal = (n) => 0.3 * Math.sin((2 * Math.PI * n) / 128) + 0.2 * Math.sin((2 * Math.PI * n) / 512);
/** Kilobits a second with IP, UDP and RTP headers, at the default bitrate. */
const WIRE_RATES = { 64: 368, 128: 216, 256: 124 };

/** Notes the advice in force, the counts and the longest delay for each second. */
function run({ frameSize = 128, codec = 'celt', adapt, ...options }) {
  const [advised, seconds] = [[], []];
  simulate({
    format: { codec, frameSize },
    signal,
    period: 512 / frameSize,
    adapt: { ...adapt, onAdvice: (advice) => advised.push(advice) },
    ...options,
    onBlock(_samples, now, _sounding, { counts, position }) {
      const second = (seconds[Math.floor(now / 1000)] ??= { ...counts, ...(advised.at(-1) ?? FULL_RATE), delayMs: 0 });
      second.delayMs = Math.max(second.delayMs, now - position / 48);
    },
  });
  const during = (count, from, to) => seconds[to][count] - seconds[from][count];
  const concealed = (from, to) => during('concealed', from, to) / (((to - from) * 48000) / frameSize);
  return { advised, seconds, concealed };
}

const narrowing = (frameSize, options) =>
  bottleneck((at) => (at > 5000 && at < 16000 ? 0.7 * WIRE_RATES[frameSize] : 1e5), options);

function lossy(share, until = Infinity) {
  const random = seededRandom(1);
  return (at) => (at < until && random() < share ? [] : [20 + random()]);
}

for (const frameSize of [64, 128, 256]) {
  t.test(`${frameSize} samples: at 5% loss under 0.5% is concealed, and redundancy ends with the loss`, async (t) => {
    const { advised, seconds, concealed } = run({ frameSize, seconds: 44, transit: lossy(0.05, 35000) });
    t.ok(concealed(3, 35) < 0.005, `${(100 * concealed(3, 35)).toFixed(2)}%`);
    t.ok(advised.every(({ bitrateShare }) => bitrateShare === 1));
    t.match(seconds[43], FULL_RATE);
  });

  t.test(
    `${frameSize} samples: on a link that narrows to 70%, delay is back after 3 s, and the rate later`,
    async (t) => {
      const { seconds, concealed } = run({ frameSize, seconds: 40, transit: narrowing(frameSize) });
      const rise = Math.max(...seconds.slice(8, 16).map(({ delayMs }) => delayMs)) - seconds[4].delayMs;
      t.ok(rise < 20, `${rise.toFixed(1)} ms more`);
      t.ok(concealed(5, 8) < 0.1 && concealed(8, 39) < 0.002, `${concealed(5, 8)}, then ${concealed(8, 39)}`);
      t.match(seconds[39], FULL_RATE);
    },
  );
}

for (const [name, options] of Object.entries({
  'a policer': { transit: narrowing(128, { policer: true, queueMs: 50 }) },
  'a short queue': { transit: narrowing(128, { queueMs: 20 }) },
  'TCP, which has more headers and drops nothing': {
    transit: bottleneck((at) => (at > 5000 ? 210 : 1e5), { headerBytes: 56, queueMs: Infinity }),
  },
  'a round trip of 150 ms': { transit: narrowing(128, { delayMs: 75 }), adapt: { delayMs: 75 } },
  'uncompressed audio, by bundles alone': { codec: 'L16', transit: bottleneck((at) => (at > 5000 ? 850 : 1e5)) },
})) {
  t.test(`the stream fits itself to ${name}`, async (t) => {
    const { seconds, concealed } = run({ seconds: 15, ...options });
    t.ok(concealed(9, 14) < 0.002, `${concealed(9, 14)}`);
    t.ok(seconds[10].delayMs - seconds[4].delayMs < 25, `${seconds[10].delayMs} ms`);
    t.equal(seconds[10].redundancy, 0);
  });
}

t.test('a sender that may not bundle gives up bitrate instead', async (t) => {
  const { advised, seconds, concealed } = run({ seconds: 16, transit: narrowing(128), adapt: { bundles: false } });
  t.ok(advised.every(({ bundle }) => bundle === 1));
  t.ok(concealed(8, 15) < 0.002 && seconds[8].delayMs - seconds[4].delayMs < 20);
});

t.test('a narrow link is found between pauses, and its rate kept through them', async (t) => {
  const transit = bottleneck(() => 0.7 * WIRE_RATES[128]);
  const { concealed, seconds } = run({ seconds: 20, transit, isSilent: (at) => at % 5000 > 1500 });
  t.ok(concealed(5, 19) < 0.002 && seconds[19].bitrateShare < 1);
});

t.test('heavy random loss is not taken for a narrow link for long', async (t) => {
  const { seconds, concealed } = run({ seconds: 30, transit: lossy(0.2) });
  t.ok(seconds.slice(3).every(({ bitrateShare, redundancy }) => bitrateShare === 1 && redundancy > 1));
  t.ok(concealed(5, 29) < 0.01);
});

t.test('a narrow link with random loss gets redundancy within its rate', async (t) => {
  const [narrow, lose] = [narrowing(128), lossy(0.05)];
  const transit = (at, index, bytes) => narrow(at, index, bytes).filter(() => lose(at).length > 0);
  const { seconds, concealed } = run({ seconds: 16, transit });
  t.ok(seconds[10].redundancy > 0 && seconds[10].delayMs < 70 && concealed(9, 15) < 0.01);
});

t.test('a link that loses nothing and is wide enough gets no advice', async (t) => {
  const random = seededRandom(2);
  for (const [name, options] of Object.entries({
    stalls: { transit: stalls(200, 1000) },
    'short stalls in a row': { transit: stalls(110, 250) },
    'a stall of seconds': { transit: stalls(2500, 7000) },
    reordering: { transit: () => [5 + 40 * random()] },
    'new routes': { transit: (at) => [5 + 30 * (Math.floor(at / 2000) % 3)] },
    'a slow clock': { ppm: -2000 },
    'a fast clock': { ppm: 2000 },
    pauses: { isSilent: (at) => at % 4000 > 700 },
    'a sender that loses time': { transit: (at) => [40 * Math.floor(at / 700)] },
    'a receiver that stalls': { isGivenUp: (now) => now % 1500 < 400 },
    'wrapping numbers': { rtp: { sequence: 65000, timestamp: 2 ** 32 - 9000 } },
  })) {
    t.same(run({ seconds: 15, codec: 'L16', ...options }).advised, [], name);
  }
});
