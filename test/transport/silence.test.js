import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { nodeCodecs } from '#dist/streams/opus/room-codecs.js';
import { resolveStreamFormat } from '#dist/transport/codecs/stream-format.js';
import { JitterBuffer } from '#dist/transport/playout/jitter-buffer.js';
import { RtpPacket } from '#dist/transport/rtp/packet.js';
import { needs } from '../support/programs.js';
import { noise, rms, seededRandom, toneAmplitude } from '../support/signals.js';
import { BLOCK, record, stalls } from '../support/simulated-link.js';

const tone = (n, amplitude = 0.4) => amplitude * Math.sin((2 * Math.PI * 440 * n) / 48000);
const decibels = (ratio) => 20 * Math.log10(ratio);
const hiss = noise(48000 * 12, 0.01);
const rumble = hiss.slice();
for (let i = 1; i < rumble.length; i++) rumble[i] = 0.9 * rumble[i - 1] + 0.4 * hiss[i];

/** The lowest and highest level of any 50 ms, in dB against `reference`. */
function levels(samples, reference) {
  const all = [];
  for (let at = 0; at + 2400 <= samples.length; at += 600)
    all.push(decibels(rms(samples.subarray(at, at + 2400)) / reference));
  return [Math.min(...all), Math.max(...all)];
}
const brightness = (samples) => rms(samples.map((x, i) => x - (samples[i - 1] ?? x))) / rms(samples);

/** Talks for the first half second of every three, and sends for 200 ms more. */
const talker = (background) => ({
  signal: (n) => background[n % background.length] + (n % 144000 < 24000 ? tone(n) : 0),
  isSilent: (at) => at % 3000 > 700,
});

for (const format of [{ codec: 'L16' }, { codec: 'celt', frameSize: 256 }]) {
  for (const [name, background] of Object.entries({ hiss, rumble })) {
    t.test(`${format.codec}: in a sender's pauses its ${name} goes on, and nothing is lost`, async (t) => {
      const { during, buffer } = record({ seconds: 9.5, format, ...talker(background) });
      for (const start of [0, 3000, 6000]) {
        const [lowest, highest] = levels(during(start + 600, start + 2990), rms(background));
        t.ok(lowest > -3 && highest < 3, `${lowest.toFixed(1)} to ${highest.toFixed(1)} dB`);
      }
      t.ok(Math.abs(brightness(during(4000, 5000)) / brightness(during(3550, 3700)) - 1) < 0.25, 'in its own colour');
      t.match(buffer.counts, { concealed: 0, missed: 0, discarded: 0 });
      t.equal(buffer.loss, 0);
    });
  }
}

t.test('loss beside a pause still counts', async (t) => {
  const transit = (at) => (at > 3000 && at < 3015 ? [] : [1]);
  t.equal(record({ seconds: 5, ...talker(hiss), transit }).buffer.counts.missed, 5);
});

t.test('the first syllable after a pause is whole, also if it comes late', async (t) => {
  const { buffer } = record({ seconds: 9.5, ...talker(hiss), transit: (at) => [5 + 8 * Math.floor(at / 2900)] });
  t.equal(buffer.counts.missed, 0);
});

t.test('a long pause does not make the buffer forget the stalls', async (t) => {
  const isSilent = (at) => at > 5000 && at < 125000;
  let before;
  const onBlock = (_samples, now, _sounding, { counts }) => (before = now < 6000 ? counts.concealed : before);
  const { buffer } = record({ seconds: 130, signal: tone, period: 300, isSilent, transit: stalls(150, 1000), onBlock });
  t.match(buffer.counts, { concealed: before, missed: 0 });
});

t.test('the noise ends: after the last packet, after many keepalives, and when it is hushed', async (t) => {
  const muted = { signal: (n) => hiss[n % hiss.length], isSilent: (at) => at > 1000 };
  const endsAt = (options) =>
    record({ ...muted, ...options })
      .during(0, Infinity)
      .findLastIndex(Boolean) / 48000;
  t.equal(Math.round(endsAt({ seconds: 7, transit: (at) => (at > 1500 ? [] : [1]) })), 5);
  t.equal(Math.round(endsAt({ seconds: 23 })), 21);
  const onBlock = (_samples, now, _sounding, buffer) => Math.abs(now - 2400) < 2 && buffer.hush();
  t.equal(Math.round(endsAt({ seconds: 7, onBlock })), 3);
});

t.test('a note that is cut off leaves no more than the background', async (t) => {
  const isSilent = (at) => at > 2000;
  for (const amplitude of [0.5, 0.02]) {
    t.equal(rms(record({ seconds: 3, signal: (n) => tone(n, amplitude), isSilent }).during(2100, 3000)), 0);
  }
  const random = seededRandom(1);
  t.equal(rms(record({ seconds: 3, signal: () => random() - 0.5, isSilent }).during(2100, 3000)), 0);
  const { during } = record({ seconds: 4, signal: (n) => hiss[n] + (n > 48000 ? tone(n) : 0), isSilent });
  t.ok(levels(during(2100, 2600), rms(hiss))[1] < 2);
  t.equal(rms(during(2600, 4000)), 0);
});

t.test("GStreamer's Opus with dtx has steady noise and no loss", needs('gst-launch-1.0'), async (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'dtx-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  const background = rumble.map((x) => x / 3);
  const speech = (n) => (n % 192000 < 24000 ? tone(n) * Math.sin((Math.PI * n) / 12000) ** 2 : 0);
  writeFileSync(
    join(folder, 'in.raw'),
    Int16Array.from(background, (x, n) => 32767 * (x + speech(n))),
  );
  for (const dropsEmpty of [true, false]) {
    const pipeline =
      'filesrc location=in.raw ! rawaudioparse num-channels=1 sample-rate=48000 ! ' +
      `opusenc dtx=true audio-type=voice bitrate-type=vbr bitrate=24000 ! rtpopuspay dtx=${dropsEmpty} ! ` +
      'rtpstreampay ! filesink location=out.rtp';
    execFileSync('gst-launch-1.0', ['-q', ...pipeline.split(' ')], { cwd: folder });
    const file = readFileSync(join(folder, 'out.rtp'));
    const packets = [];
    for (let at = 0; at < file.length; at += 2 + file.readUInt16BE(at)) {
      packets.push(file.subarray(at + 2, at + 2 + file.readUInt16BE(at)));
    }
    t.ok(packets.filter(({ length }) => length > 14).length < 400, 'most of the 600 frames are suppressed');

    // When it sends its empty packets, GStreamer may leave one sequence number out.
    const holes = ((packets.at(-1).readUInt16BE(2) - packets[0].readUInt16BE(2)) & 0xffff) + 1 - packets.length;
    t.ok(holes <= (dropsEmpty ? 0 : 1));

    const format = resolveStreamFormat({ codec: 'opus' });
    const buffer = new JitterBuffer({ ...format, outputRate: 48000, decoder: nodeCodecs.decoder(format) });
    const [packet, heard, origin] = [new RtpPacket(), new Float32Array(background.length), packets[0].readUInt32BE(4)];
    for (let at = 0; at < heard.length; at += BLOCK) {
      while (packets.length > 0 && (packets[0].readUInt32BE(4) - origin) >>> 0 <= at) {
        if (packet.parse(packets.shift())) buffer.push(packet, at / 48);
      }
      buffer.read(heard.subarray(at, at + BLOCK), BLOCK, at / 48);
    }
    for (const second of [5, 9]) {
      const [lowest, highest] = levels(heard.subarray(48000 * second, 48000 * (second + 2.9)), rms(background));
      t.ok(lowest > -6 && highest < 2 && highest - lowest < 5, `${lowest.toFixed(1)} to ${highest.toFixed(1)} dB`);
    }
    t.ok(toneAmplitude(heard.subarray(48 * 8000, 48 * 8500), 440) > 0.15);
    t.match(buffer.counts, { concealed: holes, missed: holes });
    t.ok(buffer.loss <= holes / 100);
    buffer.close();
  }
});

t.test('a reader may leave the buffer alone during a pause', async (t) => {
  const isGivenUp = (now) => now % 3000 > 1700 || (now > 3000 && now % 3000 < 3);
  for (const isUnheard of [undefined, (now) => !isGivenUp(now) && now % 3000 > 300]) {
    const { buffer, during } = record({ seconds: 9.5, ...talker(hiss), isGivenUp, isUnheard });
    t.match(buffer.counts, { concealed: 0, missed: 0 });
    t.ok(toneAmplitude(during(9030, 9130), 440) > 0.39 && buffer.bufferMs < 5);
  }
});
