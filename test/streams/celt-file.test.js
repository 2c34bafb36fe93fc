import { spawnSync } from 'node:child_process';
import { isDeepStrictEqual } from 'node:util';
import { createTranscodeStream, FRAME_SIZES, PROFILES, SAMPLE_RATES } from 'celt-stream';
import t from 'tap';
import { serialOf, trackOfSerial } from '#dist/streams/ogg/celt-header.js';
import { needs } from '../support/programs.js';
import { rms, snr } from '../support/signals.js';
import { decode, encode, fileOf, join, pagesOf, s16, tones, transcode, until } from './support.js';

const signal = tones(72000);
const file = await encode(signal, { to: 'celt' });
const pages = pagesOf(file);
const whole = (await decode(file)).samples;

t.test('the header is as documented', async (t) => {
  const options = { to: 'celt', profile: 'classic', inputSampleRate: 8000, sampleRate: 44100, channels: 2 };
  const [first, last] = pagesOf(await encode([], { ...options, frameSize: 128 }));
  t.equal(first.body.toString('latin1', 0, 8), 'CeltStrm');
  t.equal(first.body.toString('hex', 8), '0101000244ac000080004000401f0000');
  t.match(first, { flags: 2, granule: 0, serial: 0x5c010217, sequence: 0 });
  t.match(last, { flags: 4, granule: 64, serial: 0x5c010217, sequence: 1 });
});

t.test('every mode round-trips, aligned and exactly as long, and has a serial number', async (t) => {
  for (const [index, sampleRate] of SAMPLE_RATES.entries()) {
    for (const frameSize of FRAME_SIZES) {
      const format = { sampleRate, frameSize, channels: 1 + (index % 2), profile: PROFILES[index >> 1] };
      const input = tones(3001, format.channels, sampleRate);
      const { samples } = await decode(await encode(input, { to: 'celt', bitrate: 400000, ...format }));
      t.ok(samples.length === input.length && snr(input, samples) > 15, JSON.stringify(format));
      t.has(trackOfSerial(serialOf(format)), format);
    }
  }
});

t.test('pages add little to a file', async (t) => {
  const packetBytes = pages.slice(1).reduce((sum, { body }) => sum + body.length, 0);
  t.ok(file.length / packetBytes < 1.045);
});

t.test('a live stream sends each packet without waiting for the next', async (t) => {
  const encoder = createTranscodeStream({ from: 'pcm', to: 'celt', live: true });
  const decoder = encoder.pipe(createTranscodeStream({ to: 'pcm' }));
  let bytes = 0;
  decoder.on('data', (chunk) => (bytes += chunk.length));
  let sent = 0;
  for (const frames of [1, 1, 100, 1]) {
    encoder.write(s16(tones(256 * frames)));
    sent += 256 * frames;
    await until(() => bytes === 2 * (sent - 128));
  }
  encoder.end();
  await until(() => decoder.readableEnded);
  t.equal(bytes, 2 * sent);
});

t.test('a cut file gives every whole packet that is left', async (t) => {
  const start = fileOf(pages.slice(0, 3)).length + 27 + pages[3].segments.length;
  const { samples, codes } = await decode(file.subarray(0, start + 10 * pages[3].segments[0] + 5));
  t.ok(isDeepStrictEqual(samples, whole.subarray(0, pages[2].granule + 10 * 256 - 128)));
  t.same(codes, ['TRUNCATED']);
  t.same((await decode(fileOf(pages.slice(0, -1)))).codes, ['TRUNCATED']);
  await t.rejects(decode(file.subarray(0, 40)), { code: 'DAMAGED_INPUT' });
});

const flipped = (at) => Buffer.from(file).fill(~file[at], at, at + 1);
const DAMAGE = {
  'a changed byte': flipped(3000),
  'a changed header': flipped(40),
  'a first sector of zeros': Buffer.from(file).fill(0, 0, 4096),
  'a missing page': fileOf(pages.toSpliced(2, 1)),
  'a missing last page but one': fileOf(pages.toSpliced(-2, 1)),
  'a repeated page': fileOf(pages.toSpliced(2, 0, pages[2])),
  'junk between pages': join(fileOf(pages.slice(0, 2)), 'OggS\0 junk', fileOf(pages.slice(2))),
};
for (const [name, damaged] of Object.entries(DAMAGE)) {
  t.test(`after ${name}, the rest is in its place`, async (t) => {
    const { samples, codes, bytes } = await decode(damaged);
    t.equal(samples.length, signal.length);
    t.ok(snr(whole.subarray(45000, 55000), samples.subarray(45000)) > 15);
    t.same(codes, ['DAMAGED']);
    t.ok((await decode(damaged, {}, 13)).bytes.equals(bytes));
  });
}

t.test('a file without its start plays from the first whole page', async (t) => {
  const { samples, codes } = await decode(file.subarray(fileOf(pages.slice(0, 5)).length - 100));
  t.ok(Math.abs(samples.length - (signal.length - pages[4].granule)) <= 128);
  t.ok(rms(samples.subarray(2000)) > 0.25);
  t.same(codes, ['DAMAGED']);
});

t.test('a wild position makes no hours of silence', async (t) => {
  const { samples } = await decode(fileOf([pages[0], { ...pages[2], granule: 2 ** 40 }]));
  t.ok(samples.length < 48000);
});

t.test('joined files play in turn, in the format of the first', async (t) => {
  const other = await encode(tones(32000, 2, 32000), { to: 'celt', sampleRate: 32000, channels: 2, frameSize: 64 });
  const { samples, codes } = await decode(join(file, file, other, await encode(tones(100), { to: 'opus' })));
  t.equal(samples.length, 2 * signal.length + 48000 + 100);
  t.ok(isDeepStrictEqual(samples.subarray(signal.length, 2 * signal.length), whole));
  t.same(codes, ['RESAMPLED', 'DOWNMIXED']);
  const afterCut = await decode(join(file.subarray(0, 5000), file));
  t.ok(isDeepStrictEqual(afterCut.samples.subarray(-whole.length), whole));
  t.same(afterCut.codes, ['TRUNCATED']);
});

t.test('later additions are passed over, and later versions refused', async (t) => {
  const withHeader = (body) => ({ ...pages[0], segments: [body.length], body });
  const tags = { ...pages[0], flags: 0, segments: [4], body: Buffer.from('tags') };
  const extended = [withHeader(join(pages[0].body, 'more')), tags, ...pages.slice(1)];
  t.ok(
    isDeepStrictEqual((await decode(fileOf(extended.map((page, sequence) => ({ ...page, sequence }))))).samples, whole),
  );
  for (const at of [8, 9, 10, 11]) {
    const newer = pages.with(0, withHeader(Buffer.from(pages[0].body).fill(9, at, at + 1)));
    await t.rejects(decode(fileOf(newer)), { code: 'UNRECOGNIZED_INPUT', message: /newer celt-stream/ });
  }
  await t.rejects(transcode(fileOf([withHeader(Buffer.from('CELT    0.11.0'))]), { to: 'wav' }), /libcelt/);
});

t.test("ffmpeg does not take it for libcelt's", needs('ffmpeg'), async (t) => {
  const { status, stderr } = spawnSync('ffmpeg', ['-i', '-', '-f', 'null', '-'], { input: file, encoding: 'utf8' });
  t.not(status, 0);
  t.notMatch(stderr, /Audio: celt/);
});
