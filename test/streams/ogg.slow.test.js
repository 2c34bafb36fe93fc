import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import t from 'tap';
import { needs } from '../support/programs.js';
import { rms, snr } from '../support/signals.js';
import { checkDamagedFiles, mutations } from './damage.js';
import { decode, encode, ffmpeg, fileOf, fromF32, join, pagesOf, s16, tones, wav } from './support.js';

const signal = tones(100001);
const file = await encode(signal, { to: 'opus' });
const pages = pagesOf(file);
const whole = (await decode(file)).samples;
const renumbered = (list) => fileOf(list.map((page, sequence) => ({ ...page, sequence })));

function withHeader(change) {
  const body = Buffer.from(pages[0].body);
  change(body);
  return fileOf(pages.with(0, { ...pages[0], body }));
}

t.test('Ogg Opus round-trips, aligned and exactly as long', async (t) => {
  t.equal(whole.length, signal.length);
  t.ok(snr(signal, whole) > 20);
});

t.test('ffmpeg and opusinfo read our files without a warning', needs('ffmpeg', 'opusinfo'), async (t) => {
  const path = `${t.testdir()}/test.opus`;
  const cases = [
    [0, {}],
    [1, {}],
    [960 - 312, {}],
    [30000, { channels: 2, frameSize: 120 }],
    [30000, { channels: 2, frameSize: 2880, bitrate: 510000 }],
    [16000, { sampleRate: 16000 }],
    [44100, { sampleRate: 44100 }],
  ];
  for (const [length, options] of cases) {
    const { channels = 1, sampleRate = 48000 } = options;
    writeFileSync(path, await encode(tones(length, channels, sampleRate), { to: 'opus', ...options }));
    const info = spawnSync('opusinfo', [path], { encoding: 'utf8' });
    const { stdout, stderr } = spawnSync('ffmpeg', ['-v', 'warning', '-i', path, '-f', 'f32le', '-']);
    const expected = tones((length * 48000) / sampleRate, channels);
    t.equal(fromF32(stdout).length, expected.length);
    if (length > 1000) t.ok(snr(expected, fromF32(stdout)) > 10);
    // Both programs remark on a file that has no audio.
    if (length > 0) t.same([info.status, /WARNING.*/.exec(info.stdout + info.stderr), String(stderr)], [0, null, '']);
  }
});

t.test('a large cover picture is passed over', async (t) => {
  const picture = { ...pages[1], granule: -1, segments: Buffer.alloc(255, 255), body: Buffer.alloc(65025, 'OpusTags') };
  const tags = [picture, ...Array(40).fill({ ...picture, flags: 1 }), { ...pages[1], flags: 1 }];
  const { samples, warnings } = await decode(renumbered(pages.toSpliced(1, 1, ...tags)));
  t.ok(isDeepStrictEqual(samples, whole));
  t.same(warnings, []);
});

t.test('packets may span pages', async (t) => {
  const rich = pagesOf(await encode(tones(9000, 2), { to: 'opus', channels: 2, bitrate: 400000 }));
  const [page] = rich.slice(2);
  t.equal(page.segments[0], 255);
  const start = { ...page, granule: -1, segments: [255], body: page.body.subarray(0, 255) };
  const rest = { ...page, flags: 1, segments: page.segments.subarray(1), body: page.body.subarray(255) };
  t.ok(
    isDeepStrictEqual(
      (await decode(renumbered(rich.toSpliced(2, 1, start, rest)))).samples,
      (await decode(fileOf(rich))).samples,
    ),
  );
});

t.test('a long pre-skip, a gain and a late start are honoured', async (t) => {
  t.ok(
    isDeepStrictEqual(
      (await decode(withHeader((body) => body.writeUInt16LE(65535, 10)))).samples,
      whole.subarray(65535 - 312),
    ),
  );
  const quiet = await decode(withHeader((body) => body.writeInt16LE(-20 * 256, 16)));
  t.ok(Math.abs(rms(quiet.samples) / rms(whole) - 0.1) < 1e-4);
  const late = pages.map((page) => ({ ...page, granule: page.granule && page.granule + 1e9 }));
  t.ok(isDeepStrictEqual((await decode(fileOf(late))).samples, whole));
});

t.test('chained and multiplexed streams give all the audio', async (t) => {
  const second = pagesOf(await encode(tones(5000, 2), { to: 'opus', channels: 2 }));
  const chained = await decode(join(file, fileOf(second.map((page) => ({ ...page, serial: 7 })))));
  t.equal(chained.samples.length, signal.length + 5000);
  const video = (flags) => ({
    ...pages[0],
    serial: 9,
    flags,
    segments: [7],
    body: Buffer.from('\x80theora', 'latin1'),
  });
  const muxed = await decode(fileOf([video(2), pages[0], video(0), ...pages.slice(1), video(4)]));
  t.ok(isDeepStrictEqual(muxed.samples, whole));
  t.same(muxed.warnings, []);
});

t.test('a lost page is concealed', async (t) => {
  for (const index of [3, 4, -2]) {
    const { samples, codes } = await decode(fileOf(pages.toSpliced(index, 1)));
    t.equal(samples.length, signal.length);
    t.same(codes, ['DAMAGED']);
  }
});

t.test("ffmpeg's Ogg Opus reads as ffmpeg reads it", needs('ffmpeg'), async (t) => {
  for (const [channels, milliseconds] of [
    [1, 2.5],
    [2, 120],
    [6, 20],
  ]) {
    const source = wav(s16(tones(20000, channels)), { channels });
    const made = ffmpeg(['-i', '-', '-c:a', 'libopus', '-frame_duration', `${milliseconds}`, '-f', 'ogg', '-'], source);
    const { samples } = await decode(made);
    t.equal(samples.length, 20000 * channels);
    t.ok(snr(fromF32(ffmpeg(['-i', '-', '-f', 'f32le', '-'], made)), samples) > 40);
  }
});

t.test('a flood of false pages is refused', async (t) => {
  await t.rejects(decode(join(file.subarray(0, 100), Buffer.alloc(2 ** 20, 'OggS\0'))), /mostly junk/);
});

const small = await Promise.all(['celt', 'opus'].map((to) => encode(tones(14000), { to, bitrate: 12000 })));
const read = async (input) => (await decode(input)).bytes.length;

t.test('mutated and cut files give audio or an error', async (t) => {
  const { audio, errors } = await checkDamagedFiles(fc.constantFrom(...small), read, 300);
  t.ok(audio > 50 && errors > 10, `${audio} gave audio and ${errors} an error`);
});

t.test('so do mutated pages with right checksums', async (t) => {
  const fields = fc.record(
    {
      flags: fc.nat(7),
      granule: fc.oneof(fc.integer({ min: -2, max: 1e5 }), fc.maxSafeInteger()),
      serial: fc.constantFrom(0, 0x5c010128, 0x5c01ffff),
      sequence: fc.constantFrom(0, 1, 2, 3, 0xffffffff),
    },
    { requiredKeys: [] },
  );
  const mutators = fc.tuple(fc.nat(), fields, mutations).map(([index, changes, mutate]) => (input) => {
    const list = pagesOf(input);
    const page = list[index % list.length];
    const body = Buffer.concat([mutate(page.body)], page.body.length);
    return fileOf(list.with(index % list.length, { ...page, ...changes, body }));
  });
  const { audio, errors } = await checkDamagedFiles(fc.constantFrom(...small), read, 200, mutators);
  t.ok(audio > 50 && errors > 10, `${audio} gave audio and ${errors} an error`);
});
