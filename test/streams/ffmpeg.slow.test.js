import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createTranscodeStream } from 'celt-stream';
import t from 'tap';
import { needs } from '../support/programs.js';
import { noise } from '../support/signals.js';
import { decode, ffmpeg, join, s16, tones, transcode, until, wav } from './support.js';

const folder = t.testdir();
const spoolFolder = `${folder}/spool`;
mkdirSync(spoolFolder);
process.env.TMPDIR = spoolFolder;
const source = wav(s16(tones(44100, 2, 44100)), { sampleRate: 44100, channels: 2 });
const children = () => process.getActiveResourcesInfo().filter((kind) => kind === 'ProcessWrap').length;

function make(name, args = [], input = source) {
  ffmpeg(['-y', '-i', '-', ...args, `${folder}/${name}`], input);
  return readFileSync(`${folder}/${name}`);
}

const KINDS = {
  'a.mp3': [],
  'bare.mp3': ['-id3v2_version', '0', '-write_xing', '0', '-ar', '22050'],
  'large-tag.mp3': ['-metadata', `comment=${'x'.repeat(50000)}`],
  'untagged.mp3': ['-id3v2_version', '0'],
  'a.mp2': [],
  'a.flac': [],
  'index-last.m4a': [],
  'a.aac': [],
  'vorbis.ogg': ['-c:a', 'libvorbis'],
  'tagged.aac': ['-write_id3v2', '1'],
  'a.aiff': [],
  'adpcm.wav': ['-c:a', 'adpcm_ima_wav'],
  'gsm.wav': ['-c:a', 'gsm_ms', '-ar', '8000', '-ac', '1'],
  'mp3.wav': ['-c:a', 'libmp3lame'],
  'aac.ts': ['-c:a', 'aac'],
  'mp2.m2ts': ['-mpegts_m2ts_mode', '1', '-c:a', 'ac3'],
  'a.flv': [],
  'a.avi': [],
  'a.mpg': [],
  'a.ac3': [],
  'a.eac3': [],
  'a.loas': ['-c:a', 'aac'],
  'a.nut': [],
  'a.tta': [],
  'a.voc': [],
  'a.sox': [],
  'fragments.mp4': ['-movflags', 'empty_moov', '-frag_duration', '200000'],
};
for (const [name, args] of Object.entries(KINDS)) {
  t.test(`${name} reads as ffmpeg reads the file`, needs('ffmpeg'), async (t) => {
    const { bytes, warnings } = await decode(make(name, args), {}, 1000);
    const expected = ffmpeg(['-i', `${folder}/${name}`, '-f', 'f32le', '-']);
    t.equal(bytes.length, expected.length);
    t.ok(bytes.equals(expected));
    t.same(warnings, []);
  });
}

t.test('an MP3 that starts in mid-frame, and a 24-bit FLAC', needs('ffmpeg'), async (t) => {
  t.ok((await decode(make('a.mp3').subarray(1001))).samples.length > 70000);
  t.equal((await transcode(make('deep.flac', ['-sample_fmt', 's32']), { to: 'wav' })).format.sampleFormat, 's24le');
});

t.test('a live MP3 stream is decoded before it ends', needs('ffmpeg'), async (t) => {
  const stream = createTranscodeStream({ to: 'pcm' });
  stream.write(ffmpeg(['-i', '-', '-f', 'mp3', '-'], wav(s16(noise(400000)))));
  await once(stream, 'readable');
  t.ok(stream.read().length > 0);
  stream.destroy();
  await until(() => children() === 0);
});

t.test('fragmented MP4 and MPEG-TS are decoded before they end', needs('ffmpeg'), async (t) => {
  for (const [name, seconds] of Object.entries({ 'fragments.mp4': 1.5, 'aac.ts': 14 })) {
    const stream = createTranscodeStream({ to: 'pcm' });
    const file = make(name, KINDS[name], wav(s16(noise(seconds * 8000)), { sampleRate: 8000 }));
    stream.write(file.subarray(0, file.length / 2));
    await once(stream, 'readable');
    t.ok(stream.read().length > 0, name);
    stream.destroy();
    await until(() => children() === 0);
  }
});

t.test('files end to end give all their audio', needs('ffmpeg'), async (t) => {
  for (const name of [
    'index-last.m4a',
    'fragments.mp4',
    'a.flac',
    'a.aiff',
    'a.au',
    'a.caf',
    'a.flv',
    'adpcm.wav',
    'a.mka',
    'a.tta',
    'a.voc',
    'a.nut',
    'a.rm',
    'a.sox',
  ]) {
    const file = make(name, KINDS[name]);
    const one = ffmpeg(['-i', `${folder}/${name}`, '-f', 'f32le', '-']);
    const { bytes, warnings } = await decode(join(file, file, file), {}, 999);
    t.same([bytes.length, bytes.equals(join(one, one, one)), warnings], [3 * one.length, true, []], name);
  }
  const m4a = make('a.m4a');
  t.same((await decode(join(m4a, m4a.subarray(0, 3000)))).codes, ['DAMAGED'], 'a broken later one is reported');
  t.same(readdirSync(spoolFolder), []);
});

t.test('so do formats that ffmpeg reads but cannot write', needs('ffmpeg'), async (t) => {
  const samples = Buffer.from(Array.from({ length: 800 }, (_, i) => i % 100));
  const chunk = (id, body) => join(id, [0, 0, body.length >> 8, body.length & 255], body);
  const voiceHeader = Buffer.alloc(20);
  voiceHeader.writeUInt16BE(8000, 12);
  const fields = 'sample_rate -i 8000\nchannel_count -i 1\nsample_n_bytes -i 1\nend_head\n';
  const files = {
    IFF: chunk('FORM', join('8SVX', chunk('VHDR', voiceHeader), chunk('BODY', samples))),
    'NIST SPHERE': join(`NIST_1A\n   1024\n${fields}`.padEnd(1024), samples),
  };
  for (const [name, file] of Object.entries(files)) {
    const { bytes, warnings } = await decode(join(file, file));
    t.same([bytes.length / 4, warnings], [2 * samples.length, []], name);
  }
});

t.test('an ID3 tag may stand before any format', needs('ffmpeg'), async (t) => {
  const tag = (size, flags = 0) =>
    join('ID3', [4, 0, flags, 0, size >> 14, (size >> 7) & 127, size & 127], Buffer.alloc(size, 'OggS'));
  const starts = [tag(20), tag(100000), join(tag(5, 0x10), '3DI4567890', tag(7), Buffer.alloc(300))];
  for (const name of ['a.opus', 'a.webm', 'a.wav', 'a.m4a']) {
    const file = make(name);
    const { bytes } = await decode(file);
    for (const start of starts) t.ok((await decode(join(start, file), {}, 333)).bytes.equals(bytes), name);
  }
  await t.rejects(decode(tag(20)), { code: 'UNRECOGNIZED_INPUT', message: /no audio/ });
});

t.test('a failure has its reason, and damage a warning', needs('ffmpeg'), async (t) => {
  const m4a = make('a.m4a');
  await t.rejects(decode(m4a.subarray(0, 5000)), { code: 'DAMAGED_INPUT', message: /moov atom not found/ });
  await t.rejects(decode(join('fLaC', Buffer.alloc(1e6, 'junk'))), { code: 'DAMAGED_INPUT', message: /FLAC: \w+/ });
  await t.rejects(decode(m4a, { maxSpoolBytes: 1000 }), { code: 'TOO_LARGE' });
  t.same((await decode(make('a.flac').fill(0x55, 15000, 15100))).codes, ['DAMAGED']);
  t.same(readdirSync(spoolFolder), []);
});

t.test('a playlist opens nothing, even behind a tag that lets it reach ffmpeg', needs('ffmpeg'), async (t) => {
  make('other.mp3');
  const tag = join('ID3', [4, 0, 0, 0, 0, 0, 0]);
  const hls = `#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfile:${folder}/other.mp3\n#EXT-X-ENDLIST\n`;
  for (const playlist of [hls, `ffconcat version 1.0\nfile '${folder}/other.mp3'\n`]) {
    await t.rejects(decode(Buffer.from(playlist)), { code: 'UNRECOGNIZED_INPUT' });
    await t.rejects(decode(join(tag, playlist)), { code: 'DAMAGED_INPUT', message: /not on whitelist/ });
  }
});

t.test('leaving early ends ffmpeg and removes its file', needs('ffmpeg'), async (t) => {
  for (const name of ['long.flac', 'long.m4a']) {
    const stream = createTranscodeStream({ to: 'pcm' });
    stream.end(make(name, [], wav(s16(noise(400000)))));
    await once(stream, 'readable');
    t.equal(children(), 1);
    stream.destroy();
    await until(() => children() === 0);
    t.same(readdirSync(spoolFolder), []);
  }
});

t.test('without ffmpeg, the error says to install it', async (t) => {
  const { PATH } = process.env;
  t.teardown(() => (process.env.PATH = PATH));
  process.env.PATH = spoolFolder;
  await t.rejects(decode(join('fLaC', Buffer.alloc(50))), { code: 'FFMPEG_MISSING', message: /FLAC.*install ffmpeg/ });
  await t.rejects(decode(wav(Buffer.alloc(50), { tag: 0x11, bits: 4 })), { code: 'FFMPEG_MISSING' });
});
