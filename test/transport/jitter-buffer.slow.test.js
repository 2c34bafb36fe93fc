import t from 'tap';
import { portableCodecs } from '#dist/transport/codecs/index.js';
import { resolveStreamFormat } from '#dist/transport/codecs/stream-format.js';
import { JitterBuffer } from '#dist/transport/playout/jitter-buffer.js';
import { RtpPacket, writeRtpHeader } from '#dist/transport/rtp/packet.js';
import { Packetizer } from '#dist/transport/rtp/packetizer.js';
import { seededRandom, toneAmplitude } from '../support/signals.js';
import { BLOCK_MS, record, simulate, ToneWatch } from '../support/simulated-link.js';

t.setTimeout(120000);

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

t.test('a redundant block of another type is skipped', async (t) => {
  const transit = (_at, index, bytes) => {
    bytes[12] = bytes[12] & 0x80 ? 0x80 | 13 : bytes[12];
    if (bytes[12] & 0x80) bytes.fill(0x7f, 17, 17 + 384);
    return index % 50 === 25 ? [] : [1];
  };
  const { during, recovered, concealed } = listen({ seconds: 2, rtp: { redundancy: 1 }, transit });
  t.ok(during(0, 2000).every((x) => Math.abs(x) < 0.51));
  t.ok(recovered === 0 && concealed === 15);
});

t.test('the new frames of a bundle are neither recovered nor lost', async (t) => {
  const before = (packetizer) => void (packetizer.bundle = 4);
  const { buffer, roughness } = listen({ seconds: 4, before, rtp: { redundancy: 1 } });
  t.match(buffer.counts, { recovered: 0, concealed: 0, discarded: 0 });
  t.ok(buffer.loss === 0 && roughness < 0.001);
});

t.test('a packet without audio takes a sequence number, and makes no pause into loss', async (t) => {
  const format = resolveStreamFormat({ codec: 'PCMU' });
  const missed = (noted) => {
    const buffer = new JitterBuffer({ ...format, outputRate: 8000, decoder: portableCodecs.decoder(format) });
    const [bytes, packet] = [new Uint8Array(172), new RtpPacket()];
    for (let i = 0; i < 50; i++) {
      writeRtpHeader(bytes, 0, i, 160 * i, 1);
      packet.parse(bytes);
      if (i < 20 || i >= 25) buffer.push(packet, 20 * i);
      else if (noted) buffer.noteSequence(packet);
      buffer.pass(160, 20 * i);
    }
    return buffer.counts.missed;
  };
  t.same([missed(true), missed(false)], [0, 5]);
});

for (const frameSize of [128, 512]) {
  t.test(`passing over frames of ${frameSize} decodes nothing, counts the same, and ends in a fade`, async (t) => {
    const isUnheard = (now) => now > 1001 && now < 3001;
    let decoded = 0;
    const options = {
      seconds: 4,
      format: { codec: 'celt', frameSize },
      signal: (n) => (n < 96000 ? 1.8 : 0.2) * tone(n),
      transit: (at, index) => (at < 2900 && index % 40 === 39 ? [] : [3]),
    };
    const read = record(options);
    const passed = record({
      ...options,
      isUnheard,
      onBlock(_samples, now, _sounding, { decoder }) {
        if (isUnheard(now + BLOCK_MS)) decoder.decode = decoder.conceal = () => ++decoded;
        else for (const method of ['decode', 'conceal']) delete decoder[method];
      },
    });
    t.equal(decoded, 0);
    t.same(passed.buffer.counts, read.buffer.counts);
    t.ok(Math.abs(passed.buffer.bufferMs - read.buffer.bufferMs) < 0.05);
    const resumed = passed.during(2999, 3100);
    t.ok(Math.max(...resumed.map(Math.abs)) < 0.125, `${Math.max(...resumed.map(Math.abs))}`);
    t.ok(resumed.every((x, i) => i === 0 || Math.abs(x - resumed[i - 1]) < 0.02));
    t.ok(toneAmplitude(passed.during(3050, 3100), 440) > 0.09);
  });
}

t.test('a reader may change its block and shift its clock', async (t) => {
  for (const frameSize of [64, 128]) {
    const format = resolveStreamFormat({ codec: 'L24', frameSize });
    const buffer = new JitterBuffer({ ...format, outputRate: 48000, decoder: portableCodecs.decoder(format) });
    const [encoder, packetizer] = [
      portableCodecs.encoder(format),
      new Packetizer({ ssrc: 1, payloadType: 98, frameSize }),
    ];
    const [frame, bytes, packet, watch] = [
      new Uint8Array(384),
      new Uint8Array(512),
      new RtpPacket(),
      new ToneWatch(440),
    ];
    for (let now = 0, sent = 0; now < 30000;) {
      for (; (sent + frameSize) / 48 + 1.5 <= now; sent += frameSize) {
        const length = encoder.encode(
          Float32Array.from({ length: frameSize }, (_, i) => tone(sent + i)),
          frame,
        );
        if (packet.parse(bytes, packetizer.write(frame, length, bytes)))
          buffer.push(packet, (sent + frameSize) / 48 + 1.5);
      }
      const out = new Float32Array(now > 10000 && now < 20000 ? 64 : 128);
      buffer.read(out, out.length, now);
      watch.add(out, now > 100 && now < 20000);
      now += out.length / 48 + (now > 6000 && now < 6200 ? 0.04 : 0);
    }
    t.match(buffer.counts, { missed: 0, skips: 0 });
    t.ok(
      buffer.counts.concealed <= 1 && watch.roughness < 0.001 && buffer.bufferMs < 1.5 * BLOCK_MS,
      `${buffer.bufferMs}`,
    );
  }
});
