import { once } from 'node:events';
import { createTranscodeStream } from 'celt-stream';
import t from 'tap';
import { parseBitrate } from '#dist/streams/options.js';
import { countWasmStates } from '#dist/streams/opus/wasm.js';
import { channelOf, noise, rms, snr, toneAmplitude } from '../support/signals.js';
import { decode, encode, f32, fileOf, pagesOf, s16, tones, transcode, turns, wav } from './support.js';

const FORMATS = ['celt', 'wav', 'opus', 'pcm'];

t.test('leaving early releases the WebAssembly states', async (t) => {
  const input = await encode(tones(96000), { to: 'opus' });
  const before = countWasmStates();
  const stream = createTranscodeStream({ to: 'opus', sampleRate: 16000 });
  stream.write(input);
  await once(stream, 'readable');
  t.equal(countWasmStates(), before + 2, 'a decoder and an encoder');
  await once(stream.destroy(), 'close');
  t.equal(countWasmStates(), before);
});

t.test('chunks of any size give the same file', async (t) => {
  const source = wav(s16(tones(1500, 2, 22050)), { sampleRate: 22050, channels: 2 });
  for (const to of FORMATS) {
    const { bytes } = await transcode(source, { to, serial: 1 });
    t.ok((await transcode(source, { to, serial: 1 }, 1)).bytes.equals(bytes), `to ${to}`);
    if (to !== 'pcm') t.same((await decode(bytes, {}, 1)).samples, (await decode(bytes)).samples, `from ${to}`);
  }
});

t.test('every length comes back exactly', async (t) => {
  const lengths = [0, 1, 127, 128, 129, 256, 648, 649, 960, 12032, 12033];
  for (const to of ['celt', 'wav', 'opus']) {
    const results = await Promise.all(lengths.map(async (length) => decode(await encode(tones(length), { to }))));
    t.same(
      results.map(({ samples, warnings }) => [samples.length, warnings]),
      lengths.map((length) => [length, []]),
    );
  }
});

t.test('rate and channels stay where they can, and a change is announced', async (t) => {
  const kept = await transcode(wav(s16(tones(100, 2)), { sampleRate: 44100, channels: 2 }), { to: 'celt' });
  t.match(kept.format, { sampleRate: 44100, channels: 2 });
  t.same(kept.codes, []);
  const source = wav(s16(tones(11025, 1, 22050)), { sampleRate: 22050 });
  for (const to of ['celt', 'opus']) {
    const { bytes, warnings } = await transcode(source, { to, bitrate: 128000 });
    t.same(warnings, [{ code: 'RESAMPLED', message: `resampled from 22050 to 48000 Hz for ${to}` }]);
    const { samples } = await decode(bytes);
    t.equal(samples.length, 24000);
    t.ok(snr(tones(24000), samples) > 20, 'aligned');
    t.equal((await decode(bytes, { sampleRate: 22050 })).samples.length, 11025);
  }
  t.same((await transcode(source, { to: 'celt', sampleRate: 32000 })).codes, [], 'not what was asked for');
});

t.test('5.1 is downmixed by its speakers', async (t) => {
  const source = wav(s16(tones(9600, 6)), { channels: 6, mask: 0x3f });
  t.same((await transcode(source, { to: 'celt' })).codes, ['DOWNMIXED']);
  const left = channelOf((await decode(source, { channels: 2 })).samples, 0, 2);
  const levels = [0, 1, 2, 3, 4, 5].map((i) => toneAmplitude(left, 440 + 220 * i) / toneAmplitude(left, 440));
  t.same(
    levels.map((level) => level.toFixed(2)),
    ['1.00', '0.00', '0.71', '0.00', '0.71', '0.00'],
  );
  t.same((await decode(wav(s16([0.5, 0.25]), { channels: 2 }), { channels: 1 })).samples, Float32Array.of(0.375));
  t.same((await decode(wav(s16([0.5])), { channels: 2 })).samples, Float32Array.of(0.5, 0.5));
});

t.test('raw PCM is described by the plain options, or by the input ones', async (t) => {
  const input = wav(s16(tones(400, 2)), { channels: 2 });
  for (const sampleFormat of ['s16le', 's16be', 's24le', 's32le', 'f32le']) {
    const { bytes } = await transcode(input, { to: 'pcm', sampleFormat });
    const back = await transcode(bytes, { from: 'pcm', to: 'wav', channels: 2, sampleFormat });
    t.same((await decode(back.bytes)).samples, (await decode(input)).samples, sampleFormat);
  }
  const options = { from: 'pcm', to: 'pcm', inputSampleRate: 8000, sampleRate: 16000, inputChannels: 2, channels: 1 };
  t.equal((await transcode(Buffer.alloc(400), options)).bytes.length, 400);
  t.same((await transcode(Buffer.alloc(3), { from: 'pcm', to: 'wav' })).codes, ['TRUNCATED']);
});

t.test('NaN does not spread through the resampler', async (t) => {
  const input = f32(tones(8000).fill(NaN, 100, 101).fill(3e38, 200, 210));
  const { samples } = await decode(input, {
    from: 'pcm',
    inputSampleRate: 44100,
    inputSampleFormat: 'f32le',
    sampleRate: 48000,
  });
  t.ok(samples.every(Number.isFinite) && rms(samples.subarray(1000)) < 0.3);
});

t.test('a small input that holds hours is decoded only as it is read', async (t) => {
  const [header, tags] = pagesOf(await encode([], { to: 'opus' }));
  const body = Buffer.alloc(510, Buffer.of(0xfb, 6));
  const page = (i) => ({
    ...tags,
    sequence: 2 + i,
    granule: 255 * 5760 * (i + 1),
    segments: Buffer.alloc(255, 2),
    body,
  });
  const bomb = fileOf([header, tags, ...Array.from({ length: 500 }, (_, i) => page(i))]);
  const stream = createTranscodeStream({ to: 'pcm' });
  stream.write(bomb);
  await once(stream, 'readable');
  await turns(50);
  t.ok(stream.seconds < 2, `${stream.seconds} s were decoded`);
  stream.destroy();
  await t.rejects(decode(bomb, { maxSeconds: 5 }), { code: 'TOO_LONG' });
  t.equal((await decode(wav(Buffer.alloc(96000)), { maxSeconds: 1 }, 998)).samples.length, 48000, 'the limit itself');
});

t.test('wrong options and inputs are named', async (t) => {
  const refuses = (options, message) => t.throws(() => createTranscodeStream(options), { code: 'BAD_OPTION', message });
  refuses({}, /to is missing; use celt, wav, opus, pcm/);
  refuses({ to: 'wma' }, /celt, wav, opus, pcm/);
  refuses({ to: 'celt', sampleRate: 8000 }, /32000, 44100, 48000, 96000/);
  refuses({ to: 'celt', frameSize: 100 }, /64, 128, 256, 512/);
  refuses({ to: 'celt', profile: 'best' }, /classic, plus/);
  refuses({ to: 'celt', from: 'pcm', bitrate: 1e7 }, /3000 to 768000/);
  refuses({ to: 'opus', bitrate: NaN }, /bitrate NaN/);
  refuses({ to: 'wav', sampleFormat: 's16be' }, /s16le, s24le, s32le, f32le/);
  refuses({ to: 'wav', inputChannels: 2 }, /only for raw input/);
  await t.rejects(transcode(wav(s16([0])), { to: 'celt', bitrate: 1e7 }), { code: 'BAD_OPTION' });
  await t.rejects(transcode(wav(s16([0])), { to: 'wav', channels: 6 }), { code: 'BAD_OPTION' });
  await t.rejects(decode(Buffer.alloc(0)), { code: 'UNRECOGNIZED_INPUT', message: /empty/ });
  for (const raw of [s16(noise(40000)), s16(noise(40000, 1e-4)), Buffer.from('hello')]) {
    await t.rejects(decode(raw), { code: 'UNRECOGNIZED_INPUT', message: /from=pcm/ });
  }
});

t.test('bitrates are read as people type them', async (t) => {
  for (const text of ['64k', '64K', '64000', '64', '64kbps', '64 kbit/s', '0.064M']) t.equal(parseBitrate(text), 64000);
  t.equal(parseBitrate('64.5'), 64500);
  for (const text of ['', 'fast', '-64', '0', '1e3']) t.throws(() => parseBitrate(text), /such as 64k/);
});
