import { once } from 'node:events';
import { Readable, Transform } from 'node:stream';
import * as library from 'celt-stream';
import prism from 'prism-media';
import t from 'tap';
import { channelOf, rms, sine, snr, toneAmplitude } from '../support/signals.js';
import { decode, encode, f32, fromF32, fromS16, piecesOf, s16, through, tones, turns, wav } from './support.js';

const { createDecodeStream, createEncodeStream } = library;

t.test('chunks of any size give the same packets', async (t) => {
  const pcm = s16(tones(2000, 2));
  const packets = (size) => through(piecesOf(pcm, size), createEncodeStream({ channels: 2 }));
  const whole = await packets(Infinity);
  t.equal(whole.length, Math.ceil((2000 + 128) / 256));
  for (const size of [1, 3, 1023]) t.same(await packets(size), whole);
});

t.test('the look-ahead is drained wherever the input ends', async (t) => {
  for (const length of [0, 1, 128, 129, 256, 2560, 2561]) {
    const input = sine(length, 1000);
    const encoder = createEncodeStream({ bitrate: 192000 });
    const output = fromS16(Buffer.concat(await through([s16(input)], encoder, createDecodeStream())));
    t.equal(output.length, length && 256 * Math.ceil((length + 128) / 256));
    if (length > 2000) t.ok(snr(input.subarray(-200), output.subarray(length - 200 + encoder.lookahead)) > 12);
  }
});

t.test('a frame leaves with its last byte, and a new bitrate holds from the next', async (t) => {
  const encoder = createEncodeStream({ bitrate: 64500 });
  t.ok(encoder instanceof Transform);
  encoder.write(Buffer.alloc(511));
  t.equal(encoder.read(), null);
  encoder.write(Buffer.alloc(1));
  const packet = encoder.read();
  t.equal(packet.length, 43);
  encoder.bitrate = 48000;
  encoder.write(Buffer.alloc(512));
  t.equal(encoder.read().length, 32);
  const decoder = createDecodeStream();
  decoder.write(packet);
  t.equal(decoder.read().length, 512);
});

t.test('both streams take `fast`', async (t) => {
  const packetsOf = (fast) => through([s16(tones(5000))], createEncodeStream({ fast }));
  const packets = await packetsOf(false);
  t.notSame(await packetsOf(true), packets);
  packets[10] = Buffer.alloc(0);
  const decoded = async (fast) => Buffer.concat(await through(packets, createDecodeStream({ fast })));
  const [full, fast] = [await decoded(false), await decoded(true)];
  t.equal(Math.floor(full.findIndex((byte, i) => byte !== fast[i]) / 512), 10, 'they differ from the lost frame on');
});

t.test('one huge chunk is encoded only as fast as it is read', async (t) => {
  const encoder = createEncodeStream();
  t.equal(encoder.write(Buffer.alloc(512 * 1000)), false);
  await turns(50);
  t.ok(encoder.readableLength <= encoder.readableHighWaterMark);
  t.equal((await encoder.end().toArray()).length, 1001);
});

t.test('a fast source is paused for a slow reader', async (t) => {
  let made = 0;
  const source = Readable.from(
    (function* () {
      for (; made < 1e5; made++) yield Buffer.alloc(512);
    })(),
  );
  const decoder = source.pipe(createEncodeStream()).pipe(createDecodeStream());
  await once(decoder, 'readable');
  await turns(200);
  t.ok(made < 500, `${made} frames were taken`);
  source.destroy();
});

t.test('wrong options list what is allowed', async (t) => {
  t.throws(() => createEncodeStream({ sampleRate: 22050 }), /32000, 44100, 48000, 96000/);
  t.throws(() => createDecodeStream({ frameSize: 100 }), /64, 128, 256, 512/);
  t.throws(() => createEncodeStream({ bitrate: 5 }), /3000 to 768000/);
  t.throws(() => createEncodeStream({ sampleFormat: 'u7' }), /s16le, s16be, s24le, s32le, f32le/);
  await t.rejects(through(['text'], createDecodeStream()), /must be a Buffer/);
});

for (const [name, encoder, decoder] of [
  ['CELT', createEncodeStream, createDecodeStream],
  ['Opus', library.createOpusEncodeStream, library.createOpusDecodeStream],
]) {
  const options = { sampleFormat: 'f32le' };
  t.test(`${name}: NaN, infinite and far too loud samples pass`, async (t) => {
    const input = sine(48000, 1000);
    input.set([NaN, Infinity, -Infinity, 3e38, -1e9], 1000);
    const output = fromF32(Buffer.concat(await through([f32(input)], encoder(options), decoder(options))));
    t.ok(output.every(Number.isFinite));
    t.ok(Math.abs(rms(output.subarray(24000, 48000)) / rms(input.subarray(24000)) - 1) < 0.1);
  });

  t.test(`${name}: an empty packet is concealed`, async (t) => {
    const packets = await through([f32(sine(9600, 1000))], encoder(options));
    const whole = Buffer.concat(await through(packets, decoder(options)));
    const lossy = Buffer.concat(await through(packets.with(5, Buffer.alloc(0)), decoder(options)));
    t.equal(lossy.length, whole.length);
    t.notSame(lossy, whole);
  });
}

t.test('the links, chained by hand, make the file that the whole chain makes', async (t) => {
  const input = tones(22050, 2, 22050);
  const reader = library.createWavDecodeStream({ sampleFormat: 'f32le' });
  const format = once(reader, 'format');
  const options = { channels: 2, sampleFormat: 'f32le' };
  const chunks = await through(
    [wav(f32(input), { sampleRate: 22050, channels: 2, tag: 3, bits: 32 })],
    reader,
    library.createResampleStream({ inputSampleRate: 22050, ...options }),
    createEncodeStream(options),
    library.createMuxStream({ channels: 2, length: 48000 }),
  );
  t.same(await format, [{ sampleRate: 22050, channels: 2 }]);
  const expected = await decode(await encode(input, { to: 'celt', sampleRate: 22050, channels: 2 }));
  t.ok((await decode(Buffer.concat(chunks))).bytes.equals(expected.bytes));

  const demuxer = library.createDemuxStream();
  const track = once(demuxer, 'track');
  const file = await through(chunks, demuxer, createDecodeStream(options), library.createWavEncodeStream(options));
  t.match(await track, [{ codec: 'celt', channels: 2, frameSize: 256, preSkip: 128 }]);
  t.same((await decode(Buffer.concat(file))).samples.subarray(256, 1256), expected.samples.subarray(0, 1000));
});

t.test("they compose with prism-media's streams", async (t) => {
  const chunks = await through(
    [await encode(tones(24000, 2), { to: 'opus', channels: 2 })],
    new prism.opus.OggDemuxer(),
    library.createMuxStream({ codec: 'opus', channels: 2 }),
    library.createDemuxStream(),
    library.createOpusDecodeStream({ channels: 2 }),
    new prism.VolumeTransformer({ type: 's16le', volume: 0.5 }),
    createEncodeStream({ channels: 2 }),
    createDecodeStream({ channels: 2 }),
  );
  t.ok(Math.abs(toneAmplitude(channelOf(fromS16(Buffer.concat(chunks)), 1, 2), 660) - 0.2) < 0.02);
});
