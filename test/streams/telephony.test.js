import { execFileSync } from 'node:child_process';
import { createResampleStream, createWavEncodeStream } from 'celt-stream';
import t from 'tap';
import { needs } from '../support/programs.js';
import { noise, sine, snr } from '../support/signals.js';
import { decode, ffmpeg, fromF32, s16, through, tones, transcode, wav } from './support.js';

const signal = tones(8000, 1, 8000);
const source = wav(s16(signal), { sampleRate: 8000 });
const codes = Buffer.from(Array.from({ length: 256 }, (_, i) => i));

for (const [law, soxType] of Object.entries({ mulaw: 'ul', alaw: 'al' })) {
  t.test(`raw ${law} reads as ffmpeg reads it, at 8 kHz by default`, needs('ffmpeg'), async (t) => {
    const { samples, format } = await decode(codes, { from: 'pcm', inputSampleFormat: law });
    t.equal(snr(fromF32(ffmpeg(['-f', law, '-i', '-', '-f', 'f32le', '-'], codes)), samples), Infinity);
    t.equal(format.sampleRate, 8000);
  });

  t.test(`sox reads our ${law}, raw and in WAV`, needs('sox'), async (t) => {
    for (const [to, type] of Object.entries({ pcm: ['-r', '8000', '-t', soxType], wav: ['-t', 'wav'] })) {
      const { bytes } = await transcode(source, { to, sampleFormat: law });
      const samples = fromF32(execFileSync('sox', [...type, '-', '-t', 'f32', '-'], { input: bytes }));
      t.ok(samples.length === signal.length && snr(signal, samples) > 35, to);
    }
  });

  t.test(`the single streams take ${law}`, async (t) => {
    const { bytes } = await transcode(source, { to: 'pcm', sampleFormat: law });
    const file = Buffer.concat(await through([bytes], createWavEncodeStream({ sampleFormat: law })));
    t.ok(file.subarray(58).equals(bytes), 'a WAV file gets the same bytes');
    const resampler = createResampleStream({ inputSampleRate: 8000, inputSampleFormat: law, sampleFormat: 'f32le' });
    const wide = fromF32(Buffer.concat(await through([bytes], resampler)));
    t.ok(snr(tones(47000).subarray(1000), wide.subarray(1000)) > 35);
  });
}

t.test('a wrong byte order gets a warning, and a right one never', async (t) => {
  const codesOf = async (bytes, sampleFormat) =>
    (await transcode(bytes, { from: 'pcm', to: 'wav', sampleFormat })).codes;
  for (const samples of [signal, sine(1000, 1000, 0.01, 44100), Float32Array.of(...Array(9000).fill(0), ...signal)]) {
    t.same(await codesOf(s16(samples), 's16be'), ['BYTE_ORDER']);
    t.same(await codesOf(s16(samples).swap16(), 's16le'), ['BYTE_ORDER']);
    t.same(await codesOf(s16(samples), 's16le'), []);
  }
  const eightBit = noise(9000, 0.9).map((x) => Math.round(128 * x) / 128);
  const square = sine(9000, 7000).map((x) => (x > 0 ? 32767 / 32768 : -1));
  for (const samples of [noise(9000, 0.99), noise(9000, 1e-4), sine(9000, 19000, 0.9), eightBit, square]) {
    t.same(await codesOf(s16(samples), 's16le'), []);
  }
});
