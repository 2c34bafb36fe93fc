import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import * as library from 'celt-stream';
import t from 'tap';
import { needs } from '../support/programs.js';
import { noise, rms, sine, snr } from '../support/signals.js';
import { decode, encode, f32, ffmpeg, fileOf, fromF32, pagesOf, s16, through, tones, warningsOf } from './support.js';

const { createDecodeStream, createEncodeStream, createMuxStream, createOpusDecodeStream, createOpusEncodeStream } =
  library;
const FLOATS = { sampleFormat: 'f32le' };
const LOST = Buffer.alloc(0);
const peak = (samples) => samples.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
const packetsOf = (samples, options) => through([f32(samples)], createOpusEncodeStream({ ...FLOATS, ...options }));
const samplesOf = async (packets, options) =>
  fromF32(Buffer.concat(await through(packets, createOpusDecodeStream({ ...FLOATS, ...options }))));

/** A buzz whose pitch and level keep changing, so that concealment can't guess it. */
const vowels = Float32Array.from({ length: 96000 }, (_, i) => {
  const phase = (2 * Math.PI * 150 * i) / 48000 + 9 * Math.sin(i / 1500);
  return (0.15 + 0.1 * Math.sin(i / 700)) * (Math.sin(phase) + Math.sin(2 * phase) / 2 + Math.sin(5 * phase) / 3);
});

function opusdec(t, file) {
  const path = `${t.testdir()}/a.opus`;
  writeFileSync(path, file);
  return fromF32(execFileSync('opusdec', ['--quiet', '--float', path, '-']));
}

t.test('peaks over full scale survive, and output gain applies to them', needs('opusdec'), async (t) => {
  const pages = pagesOf(await encode(sine(24000, 440, 1.6), { to: 'opus' }));
  t.ok(peak((await decode(fileOf(pages))).samples) > 1.5);
  pages[0].body.writeInt16LE(-12 * 256, 16);
  const { samples } = await decode(fileOf(pages));
  t.ok(peak(samples) > 0.38 && snr(opusdec(t, fileOf(pages)), samples) > 80);
});

t.test('a bitrate that would give silence is refused, and the one named works', needs('opusdec'), async (t) => {
  const refusal = { code: 'BAD_OPTION', message: /9600 to 510000/ };
  t.throws(() => createOpusEncodeStream({ frameSize: 120, bitrate: 9000 }), refusal);
  t.throws(() => createOpusEncodeStream({ sampleRate: 8000, frameSize: 20, bitrate: 9599 }), refusal);
  t.throws(() => (createOpusEncodeStream({ frameSize: 120 }).bitrate = 9000), refusal);
  await t.rejects(
    library
      .createTranscodeStream({ to: 'opus', frameSize: 120, bitrate: 9000 })
      .end(await encode([], { to: 'wav' }))
      .toArray(),
    refusal,
  );
  t.ok(rms(opusdec(t, await encode(tones(9600), { to: 'opus', frameSize: 120, bitrate: 9600 }))) > 0.1);
});

t.test('voice, vbr and dtx show in the packets', async (t) => {
  const isSpeechMode = (packet) => packet[0] >> 3 < 16;
  t.ok((await packetsOf(vowels, { voice: true, bitrate: 48000 })).every(isSpeechMode));
  t.notOk((await packetsOf(vowels, { bitrate: 48000 })).every(isSpeechMode));
  const sizes = async (options) => (await packetsOf(vowels, options)).map(({ length }) => length);
  t.same(new Set(await sizes({ vbr: false })), new Set([160]));
  t.ok(new Set(await sizes({ vbr: true })).size > 5);
  t.notSame(await sizes({ vbr: true }), await sizes({}));
  const pause = Float32Array.from({ length: 192000 }, (_, i) => (i < 48000 ? vowels[i] : 0));
  const suppressed = async (dtx) =>
    (await packetsOf(pause, { voice: true, bitrate: 24000, dtx })).filter(({ length }) => length <= 2);
  t.ok((await suppressed(true)).length > 100);
  t.same(await suppressed(false), []);
  t.equal((await decode(await encode(pause, { to: 'opus', voice: true, dtx: true }))).samples.length, pause.length);
});

t.test('error correction rebuilds lost packets', async (t) => {
  async function quality(encoderFec, fec) {
    const packets = await packetsOf(vowels, { voice: true, bitrate: 32000, fec: encoderFec });
    const lossy = await samplesOf(
      packets.map((packet, i) => (i % 10 === 0 && i > 0 ? LOST : packet)),
      { fec },
    );
    t.equal(lossy.length, 960 * packets.length);
    return snr(await samplesOf(packets), lossy);
  }
  const corrected = await quality(true, true);
  t.ok(corrected > (await quality(true, false)) + 3 && corrected > (await quality(false, true)) + 3);
  t.throws(() => createOpusEncodeStream({ fec: true, lowDelay: true }), /fec needs/);
});

t.test('a decode stream trims the look-ahead on request', async (t) => {
  const signal = tones(9600);
  t.ok(snr(signal, await samplesOf(await packetsOf(signal), { trimLookahead: true })) > 20);
  const narrow = tones(3200, 1, 16000);
  const packets = await packetsOf(narrow, { sampleRate: 16000, lowDelay: true });
  t.ok(snr(narrow, await samplesOf(packets, { sampleRate: 16000, trimLookahead: 40 })) > 20);
  const celt = await through(
    [f32(signal)],
    createEncodeStream(FLOATS),
    createDecodeStream({ ...FLOATS, trimLookahead: true }),
  );
  t.ok(snr(signal, fromF32(Buffer.concat(celt))) > 15);
});

t.test('an empty packet is muxed as a lost one', needs('opusdec', 'ffmpeg'), async (t) => {
  for (const frameSize of [480, 960, 2880]) {
    const packets = (await packetsOf(tones(28800), { frameSize })).with(4, LOST).with(5, LOST);
    const file = Buffer.concat(await through(packets, createMuxStream({ codec: 'opus', length: 28800 })));
    const { samples, codes } = await decode(file);
    t.same([samples.length, codes, ffmpeg(['-i', '-', '-f', 'f32le', '-'], file).length / 4], [28800, [], 28800]);
    t.ok(snr(opusdec(t, file), samples) > 20);
  }
});

t.test('Opus packets that are taken for CELT get a warning, and CELT packets none', async (t) => {
  async function codesOf(packets, stream) {
    const warnings = warningsOf(stream);
    await through(packets, stream);
    return warnings.map(({ code }) => code);
  }
  const signals = [
    vowels,
    tones(24000),
    sine(24000, 750),
    sine(24000, 50, 0.01),
    noise(24000),
    new Float32Array(24000),
  ];
  for (const signal of signals.map((samples) => samples.subarray(0, 24000))) {
    for (const options of [{}, { vbr: false }, { voice: true, bitrate: 16000 }, { channels: 2 }]) {
      t.same(await codesOf(await packetsOf(signal, options), createMuxStream()), ['WRONG_CODEC']);
    }
    for (const options of [{}, { profile: 'classic' }, { frameSize: 64 }, { channels: 2 }, { independent: true }]) {
      t.same(
        await codesOf(await through([s16(signal)], createEncodeStream(options)), createMuxStream(options)),
        [],
        JSON.stringify(options),
      );
    }
  }
  t.same(await codesOf(await packetsOf(tones(4800)), createDecodeStream()), ['WRONG_CODEC']);
});
