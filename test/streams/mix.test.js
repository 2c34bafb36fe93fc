import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setImmediate as turn } from 'node:timers/promises';
import { createMixStream } from 'celt-stream';
import t from 'tap';
import { fromPcm, tonePcm } from '../support/rooms.js';
import { channelOf, rms, toneAmplitude } from '../support/signals.js';

const inChunks = (bytes, size) =>
  Readable.from(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size)),
  );

async function mixOf(inputs, { size = 4096, ...options } = {}) {
  const mix = createMixStream(options);
  const writes = inputs.map(([bytes, fader]) => pipeline(inChunks(bytes, size), mix.addInput(fader)));
  return (await Promise.all([buffer(mix), ...writes]))[0];
}

t.test('it is the exact sum, as long as the longest input, whatever the chunks', async (t) => {
  const [short, long] = [tonePcm(500).subarray(0, 1002), tonePcm(1300).subarray(0, 3006)];
  const expected = fromPcm(long).map((x, i) => x + (fromPcm(short)[i] ?? 0));
  for (const size of [1, 7, 1e6])
    t.same(fromPcm(await mixOf([[short], [long], [Buffer.alloc(0)]], { size })), expected);
  t.equal((await mixOf([[Buffer.alloc(0)]])).length, 0);
});

t.test('it stands in a pipeline like a Transform', async (t) => {
  const mix = createMixStream();
  mix.addInput({ gain: 0.5 }).end(tonePcm(1300));
  const heard = fromPcm(await pipeline(inChunks(tonePcm(500), 999), mix, buffer));
  t.same(
    [500, 1300].map((frequency) => toneAmplitude(heard, frequency).toFixed(3)),
    ['0.200', '0.100'],
  );
});

t.test('mono inputs are panned into a stereo mix', async (t) => {
  const heard = fromPcm(await mixOf([[tonePcm(500), { channels: 1, pan: -0.75 }]], { channels: 2 }));
  t.same(
    [0, 1].map((side) => toneAmplitude(channelOf(heard, side, 2), 500).toFixed(3)),
    ['0.200', '0.050'],
  );
});

t.test('a fader moves without a step', async (t) => {
  const mix = createMixStream({ sampleFormat: 'f32le' });
  const [input, level] = [mix.addInput(), Buffer.from(new Float32Array(1024).fill(0.5).buffer)];
  const output = buffer(mix);
  await new Promise((resolve) => input.write(level, resolve));
  input.setFader({ gain: 0 });
  input.end(level);
  const heard = new Float32Array(new Uint8Array(await output).buffer);
  t.same([heard[1023], heard[2047]], [0.5, 0]);
  t.ok(heard.every((x, i) => i === 0 || Math.abs(x - heard[i - 1]) < 0.003));
});

t.test('five loud talkers are limited smoothly, and unity gain returns', async (t) => {
  const frequencies = [220, 347, 563, 881, 1409];
  const heard = fromPcm(await mixOf([...frequencies.map((f) => [tonePcm(f, 1, 0.9)]), [tonePcm(3000, 3, 0.1)]]));
  t.ok(heard.every((x) => Math.abs(x) < 0.981));
  const loud = heard.subarray(9600, 43200);
  const tones = Math.hypot(...[...frequencies, 3000].map((frequency) => toneAmplitude(loud, frequency))) / Math.SQRT2;
  t.ok(rms(loud) > 0.3 && tones / rms(loud) > 0.995, 'nearly all the power is still in the tones');
  t.same(heard.subarray(-4800), fromPcm(tonePcm(3000, 3, 0.1)).subarray(-4800));
});

t.test('wild samples give finite output, and normal audio afterwards', async (t) => {
  const samples = new Float32Array(240000).fill(0.25);
  samples.set([NaN, Infinity, -1e30], 100);
  const heard = new Float32Array(
    new Uint8Array(await mixOf([[Buffer.from(samples.buffer)]], { sampleFormat: 'f32le', size: 1e5 })).buffer,
  );
  t.ok(heard.every((x) => Math.abs(x) <= 1));
  t.equal(heard.at(-1), 0.25);
});

t.test('the mix is back within a second of a wild sample, which stays under the ceiling', async (t) => {
  const samples = new Float32Array(48000).fill(0.25);
  samples[1000] = 1e30;
  const bytes = Buffer.from(samples.buffer);
  const mixed = await mixOf([[bytes], [bytes]], { sampleFormat: 'f32le', size: 1e6 });
  const heard = new Float32Array(new Uint8Array(mixed).buffer);
  t.ok(heard.every((x) => Math.abs(x) <= 0.9801));
  t.ok(heard.at(-1) > 0.45, `${heard.at(-1)}`);
});

t.test('a slow reader pauses the inputs, and one that leaves releases them', async (t) => {
  const mix = createMixStream();
  let made = 0;
  const source = new Readable({ read: () => source.push(made++ < 1000 ? Buffer.alloc(16384) : null) });
  const written = pipeline(source, mix.addInput());
  mix.read(0);
  for (let i = 0; i < 50; i++) await turn();
  t.ok(made < 20);
  mix.destroy();
  await t.rejects(written);
});

t.test('a failed input fails the mix, and wrong options are named', async (t) => {
  const mix = createMixStream();
  mix
    .addInput()
    .on('error', () => {})
    .destroy(new Error('disk gone'));
  await t.rejects(buffer(mix), /disk gone/);
  t.throws(() => createMixStream({ channels: 6 }), { code: 'BAD_OPTION', message: /channels/ });
  t.throws(() => createMixStream().addInput({ gain: -1 }), { code: 'BAD_OPTION', message: /gain/ });
});
