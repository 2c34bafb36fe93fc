import t from 'tap';
import { bitrateRange, defaultBitrate, packetBytes, resolveFormat } from 'celt-stream/codec';

t.test('every option has a default', async (t) => {
  t.same(resolveFormat(), { sampleRate: 48000, channels: 1, frameSize: 256, profile: 'plus' });
  t.equal(defaultBitrate(resolveFormat()), 64000);
});

t.test('an unsupported field is named, with what is allowed', async (t) => {
  t.throws(() => resolveFormat({ sampleRate: 8000 }), /sampleRate 8000 .* 32000, 44100, 48000, 96000/);
  t.throws(() => resolveFormat({ frameSize: '256' }), /frameSize "256" .* 64, 128, 256, 512/);
  t.throws(() => resolveFormat({ channels: 6 }), /channels 6 .* 1, 2/);
  t.throws(() => resolveFormat({ profile: 'opus' }), { code: 'UNSUPPORTED_FORMAT', message: /classic, plus/ });
});

t.test('a bitrate rounds to whole bytes, within a stated range', async (t) => {
  const format = resolveFormat();
  t.equal(packetBytes(format, 64500), 43);
  t.equal(packetBytes(format, 64000), 43);
  t.same(bitrateRange(format), { min: 3000, max: 768000 });
  for (const bitrate of [0, -1, 64, NaN, Infinity, 1e7, '64000']) {
    t.throws(() => packetBytes(format, bitrate), { code: 'UNSUPPORTED_BITRATE', message: /3000 to 768000 bit\/s/ });
  }
});
