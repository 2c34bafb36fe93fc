import { isDeepStrictEqual } from 'node:util';
import { createDemuxStream, createOpusDecodeStream, createOpusEncodeStream } from 'celt-stream';
import fc from 'fast-check';
import t from 'tap';
import { needs } from '../support/programs.js';
import { snr } from '../support/signals.js';
import { checkDamagedFiles } from './damage.js';
import { decode, encode, ffmpeg, fromF32, join, pagesOf, s16, through, tones, uint, wav } from './support.js';

const hex = (text) => Buffer.from(text, 'hex');
const element = (id, ...parts) => join(hex(id), uint(2 ** 28 + join(...parts).length, 4, true), ...parts);
/** A recorder does not know the size. */
const open = (id, ...parts) => join(hex(id), hex('01ffffffffffffff'), ...parts);

const signal = tones(9000);
const packets = await through([s16(signal)], createOpusEncodeStream({ bitrate: 128000 }));
const opusHead = pagesOf(await encode([], { to: 'opus' }))[0].body;
const entry = (number, type, ...rest) => element('ae', element('d7', [number]), element('83', [type]), ...rest);
const tracks = element(
  '1654ae6b',
  entry(1, 1, element('86', 'V_VP8')),
  entry(2, 2, element('86', 'A_OPUS'), element('63a2', opusHead)),
);
const block = (packet) => element('a3', hex('82000080'), packet);
const video = element('a3', hex('81000080'), 'picture');
const last = element('a0', element('a1', hex('82000000'), packets[9]), element('75a2', uint(6e6, 4, true)));
const cluster = (...blocks) => open('1f43b675', element('e7', [0]), ...blocks);
const recording = (...clusters) =>
  join(element('1a45dfa3', element('4282', 'webm')), open('18538067', tracks, ...clusters));
const clusters = [cluster(video, ...packets.slice(0, 5).map(block)), cluster(...packets.slice(5, 9).map(block), last)];
const file = recording(...clusters);
const whole = (await decode(file)).samples;

t.test('a recording of unknown size is aligned and exactly as long', async (t) => {
  t.equal(whole.length, signal.length);
  t.ok(snr(signal, whole) > 20);
  t.same(await decode(file, {}, 1), await decode(file));
  t.equal((await decode(join(file, file))).samples.length, 2 * signal.length);
});

t.test('all three kinds of lacing are read', async (t) => {
  const [a, b, c] = packets;
  const xiph = ({ length }) => [...Array(Math.floor(length / 255)).fill(255), length % 255];
  const laced = [
    element('a3', hex('8200008202'), xiph(a), xiph(b), a, b, c),
    element(
      'a3',
      hex('8200008602'),
      uint(0x4000 + a.length, 2, true),
      uint(0x5fff + b.length - a.length, 2, true),
      a,
      b,
      c,
    ),
    element('a3', hex('8200008401'), b, b),
  ];
  t.same(await through([recording(cluster(...laced))], createDemuxStream()), [a, b, c, a, b, c, b, b]);
});

t.test('cut and damaged recordings give what is left, with a warning', async (t) => {
  const cut = await decode(file.subarray(0, -20));
  t.ok(isDeepStrictEqual(cut.samples, whole.subarray(0, 9 * 960 - 312)));
  t.same(cut.codes, ['TRUNCATED']);
  const damaged = await decode(recording(clusters[0], Buffer.alloc(100), clusters[1]));
  t.ok(isDeepStrictEqual(damaged.samples, whole));
  t.same(damaged.codes, ['DAMAGED']);
});

t.test("ffmpeg's WebM reads as ffmpeg reads it", needs('ffmpeg'), async (t) => {
  for (const codec of ['libopus', 'libvorbis']) {
    const made = ffmpeg(['-i', '-', '-c:a', codec, '-f', 'webm', '-'], wav(s16(tones(20000, 2)), { channels: 2 }));
    const expected = fromF32(ffmpeg(['-i', '-', '-f', 'f32le', '-'], made));
    const { samples, warnings } = await decode(made);
    t.equal(samples.length, expected.length);
    t.ok(snr(expected, samples) > 40);
    t.same(warnings, []);
  }
});

t.test('mutated and cut files give audio or an error', async (t) => {
  const short = recording(cluster(video, element('a3', hex('820000860181'), 'abc'), block(packets[0]), last));
  const read = async (input) =>
    Buffer.concat(await through([input], createDemuxStream(), createOpusDecodeStream())).length;
  const { audio, errors } = await checkDamagedFiles(fc.constant(short), read, 1000);
  t.ok(audio > 100 && errors > 100, `${audio} gave audio and ${errors} an error`);
});
