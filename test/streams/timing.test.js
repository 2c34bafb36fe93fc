import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import t from 'tap';
import { needs } from '../support/programs.js';
import { rms, snr } from '../support/signals.js';
import { decode, encode, ffmpeg, fileOf, fromF32, join, pagesOf, tones } from './support.js';

const signal = tones(96000);
const file = await encode(signal, { to: 'opus' });
const pages = pagesOf(file);
const shifted = (from, shift) =>
  fileOf(pages.map((page, i) => (i < from ? page : { ...page, granule: page.granule + shift(i) })));
const paused = shifted(5, () => 72000);
const pauseAt = pages[4].granule - 312;

async function checkPause(t, input) {
  const closed = await decode(input);
  t.equal(closed.samples.length, signal.length);
  t.match(closed.warnings, { length: 1, 0: { code: 'GAP', message: /1.50 s at 0.72 s.*keepTiming/ } });
  const { samples, codes } = await decode(input, { keepTiming: true });
  t.same([samples.length, codes], [signal.length + 72000, []]);
  t.equal(rms(samples.subarray(pauseAt, pauseAt + 72000)), 0);
  t.ok(snr(signal.subarray(pauseAt), samples.subarray(pauseAt + 72000)) > 20);
}

t.test('a pause in Ogg Opus is reported, or kept', (t) => checkPause(t, paused));

t.test('so is one in WebM, which is then as long as ffmpeg finds it', needs('ffmpeg'), async (t) => {
  const skip = "asetpts='PTS+if(gte(N,34560),72000,0)'";
  const args = [
    '-f',
    'f32le',
    '-ar',
    '48000',
    '-i',
    '-',
    '-af',
    `asetnsamples=960,${skip}`,
    '-c:a',
    'libopus',
    '-f',
    'webm',
    '-',
  ];
  const webm = ffmpeg(args, Buffer.from(signal.buffer));
  const closed = await decode(webm);
  t.same([closed.samples.length, closed.codes], [signal.length, ['GAP']]);
  const expected = fromF32(ffmpeg(['-i', '-', '-af', 'aresample=async=1', '-f', 'f32le', '-'], webm));
  const { samples, codes } = await decode(webm, { keepTiming: true });
  t.ok(Math.abs(samples.length - expected.length) < 100 && samples.length > 160000, `${samples.length} samples`);
  t.same([rms(samples.subarray(40000, 100000)), codes], [0, []]);
});

t.test('jitter is no pause, and a wild timestamp is not kept', async (t) => {
  const jittery = shifted(2, (i) => (i === pages.length - 1 ? 0 : 200 * (-1) ** i));
  t.same((await decode(jittery)).codes, []);
  const wild = await decode(
    shifted(5, () => 2 ** 40),
    { keepTiming: true },
  );
  t.same([wild.samples.length, wild.codes], [signal.length, ['GAP']]);
});

t.test('a live stream that is joined late gives only what was sent', needs('ffmpeg'), async (t) => {
  const joined = pages.toSpliced(2, 4);
  const renumbered = joined.map((page, sequence) => ({ ...page, sequence }));
  const withScrap = join(fileOf(joined.slice(0, 2)), fileOf([pages[5]]).subarray(-100), fileOf(joined.slice(2)));
  const { length } = fromF32(ffmpeg(['-i', '-', '-f', 'f32le', '-'], fileOf(renumbered)));
  t.equal(length, signal.length - pages[5].granule);
  for (const input of [fileOf(joined), fileOf(renumbered), withScrap]) {
    t.equal((await decode(input, { keepTiming: true })).samples.length, length);
  }
});

t.test('our Opus files chain, even two of the same audio', needs('opusinfo', 'opusdec'), async (t) => {
  const folder = t.testdir();
  writeFileSync(`${folder}/chain.opus`, join(file, await encode(signal, { to: 'opus' })));
  const { status, stdout, stderr } = spawnSync('opusinfo', [`${folder}/chain.opus`], { encoding: 'utf8' });
  t.same([status, /WARNING.*/.exec(stdout + stderr), stdout.match(/New logical stream/g).length], [0, null, 2]);
  const decoded = execFileSync('opusdec', ['--quiet', '--float', `${folder}/chain.opus`, '-']);
  t.equal(decoded.length / 4, 2 * signal.length);
});
