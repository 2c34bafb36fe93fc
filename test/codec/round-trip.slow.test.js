import t from 'tap';
import { Decoder, Encoder, PROFILES } from 'celt-stream/codec';
import { channelOf, interleave, noise, rms, sine, snr, toneAmplitude } from '../support/signals.js';
import { decodeAll, encodeAll, FORMATS, framesOf, music, nameOf, note, roundTrip } from './support.js';

const decibels = (ratio) => 20 * Math.log10(ratio);

t.test('every format carries music at its default bitrate', async (t) => {
  for (const format of FORMATS) {
    const input = music(12000, format.channels, 1e6);
    t.ok(snr(input, roundTrip(input, format)) > 6, nameOf(format));
  }
});

for (const profile of PROFILES) {
  t.test(profile, async (t) => {
    t.test('an impulse shows a total delay of a frame and a half', async (t) => {
      for (const [frameSize, total] of [
        [256, 384],
        [128, 192],
        [64, 96],
        [512, 768],
      ]) {
        const input = new Float32Array(4096).fill(0.9, 1000, 1001);
        const output = decodeAll(encodeAll(input, { profile, frameSize }), { profile, frameSize });
        // A frame is played once all of it has been recorded, which is one frame late.
        t.equal(frameSize + output.indexOf(Math.max(...output)) - 1000, total);
      }
    });

    t.test('digital silence decodes to silence, also soon after sound', async (t) => {
      t.equal(rms(roundTrip(new Float32Array(4000), { profile, channels: 2 })), 0);
      t.equal(rms(roundTrip(music(8000).fill(0, 4000), { profile }).subarray(5000)), 0);
    });

    t.test('NaN, infinite and far too loud samples leave no trace', async (t) => {
      const input = music(48000, 1, 1e6);
      const spoilt = input.slice();
      [NaN, Infinity, -Infinity, 1e30, 1e-42].forEach((value, i) => spoilt.fill(value, 1000 * i, 1000 * i + 600));
      const output = roundTrip(spoilt, { profile });
      t.ok(output.every((x) => Math.abs(x) <= 2));
      t.ok(snr(input.subarray(24000), output.subarray(24000)) > 15);
    });

    t.test('energy is kept even where there are no bits for the shape', async (t) => {
      const treble = (samples) => rms(samples.subarray(1).map((x, i) => x - samples[i]));
      const input = Float32Array.from(roundTrip(noise(48000), { profile, bitrate: 400000 }));
      const output = roundTrip(input, { profile, bitrate: 24000 });
      t.ok(snr(input, output) < 3);
      t.ok(Math.abs(decibels(treble(output) / treble(input))) < 1);
    });

    t.test('input 30 dB quieter is coded as well', async (t) => {
      const input = music(48000, 1, 1e6);
      const [loud, quiet] = [input, input.map((x) => x / 32)].map((samples) =>
        snr(samples, roundTrip(samples, { profile })),
      );
      t.ok(Math.abs(loud - quiet) < 1.5, `${loud} and ${quiet} dB`);
    });

    t.test('the error falls as the bitrate rises', async (t) => {
      const input = music(24000, 1, 1e6);
      const ratios = [16, 24, 32, 48, 64, 96, 128, 192, 256].map((rate) =>
        snr(input, roundTrip(input, { profile, bitrate: 1000 * rate })),
      );
      t.ok(
        ratios.every((ratio, i) => i === 0 || ratio > ratios[i - 1]),
        ratios.join(' '),
      );
    });

    t.test('short blocks keep an attack out of the quiet before it', async (t) => {
      // The attack comes late in a block, where one long transform would smear it furthest.
      const onset = 20 * 256 + 150;
      const input = noise(8000, 0.5).map((x, i) => (i < onset ? x / 1000 : x));
      const before = roundTrip(input, { profile }).subarray(onset - 215, onset - 150);
      t.ok(rms(before) < 0.015, String(rms(before)));
    });

    t.test('stereo', async (t) => {
      const options = { profile, channels: 2, bitrate: 96000 };
      const mono = music(24000, 1, 1e6);
      const centred = roundTrip(interleave([mono, mono]), options);
      t.ok(snr(channelOf(centred, 0, 2), channelOf(centred, 1, 2)) > 40, 'the centre stays in the centre');
      const alone = snr(mono, roundTrip(mono, { profile, bitrate: 48000 }));
      t.ok(snr(mono, channelOf(centred, 0, 2)) > alone + 3, 'shared sound costs less than two channels');
      const left = roundTrip(interleave([mono, new Float32Array(24000)]), options);
      t.ok(rms(channelOf(left, 1, 2)) < rms(mono) / 300, 'one side stays on its side');
      const two = roundTrip(interleave([sine(24000, 440), sine(24000, 3000)]), options);
      t.ok(toneAmplitude(channelOf(two, 0, 2), 3000) < 0.005 && toneAmplitude(channelOf(two, 1, 2), 440) < 0.005);
      const opposed = interleave([mono, mono.map((x) => -x)]);
      t.ok(snr(opposed, roundTrip(opposed, options)) > alone, 'opposite phases do not cancel');
    });

    t.test('streams share no state, and reset and copyStateFrom are complete', async (t) => {
      const options = { profile, channels: 2 };
      const frames = framesOf(music(20480, 2), { frameSize: 256, channels: 2 });
      const expected = encodeAll(music(20480, 2), options);
      const [first, second, other] = [
        new Encoder(options),
        new Encoder(options),
        new Encoder({ profile, frameSize: 64 }),
      ];
      frames.forEach((frame) => first.encode(frame));
      first.reset();
      const packets = frames.map((frame, i) => {
        other.encode(noise(64, 1, i));
        if (i === 40) second.copyStateFrom(first);
        return (i < 40 ? first : second).encode(frame);
      });
      t.same(packets, expected);
      const [decoder, bystander] = [new Decoder(options), new Decoder(other.format)];
      [...packets, null].forEach((packet) => decoder.decode(packet));
      decoder.reset();
      const output = packets.flatMap((packet) => (bystander.decode(packet), [...decoder.decode(packet)]));
      t.equal(snr(decodeAll(packets, options), output), Infinity);
    });
  });
}

t.test('streams of every format, taking turns, each give what they give alone', async (t) => {
  const start = (format) => {
    const [encoder, decoder] = [new Encoder(format), new Decoder(format)];
    const frames = framesOf(music(20 * format.frameSize, format.channels, 3000), format);
    return (i) => {
      encoder.fast = decoder.fast = i >= 4 && i < 9;
      const packet = encoder.encode(i === 6 ? frames[i].fill(0) : frames[i]);
      return String([packet, decoder.decode(i % 8 > 5 ? null : packet)]);
    };
  };
  const turns = Array.from({ length: 20 }, (_, i) => i);
  const alone = FORMATS.map((format) => turns.map(start(format)));
  const streams = FORMATS.map(start);
  const differing = turns.flatMap((i) => FORMATS.filter((_, index) => streams[index](i) !== alone[index][i]));
  t.same(differing.map(nameOf), []);
});

t.test('plus codes a steady note far better than classic', async (t) => {
  const input = note(24000, 330);
  const [classic, plus] = PROFILES.map((profile) => snr(input, roundTrip(input, { profile, bitrate: 48000 })));
  t.ok(plus > classic + 6, `${classic} and ${plus} dB`);
});

t.test('a fast encoder spends nothing on prediction, and may change its mind on any frame', async (t) => {
  const input = note(25600, 330);
  const [encoder, decoder] = [new Encoder({ fast: true }), new Decoder()];
  const output = new Float32Array(input.length);
  const flags = framesOf(input, encoder.format).map((frame, i) => {
    if (i === 50) encoder.fast = false;
    output.set(decoder.decode(encoder.encode(frame)), 256 * i);
    return decoder.bitUsage.flags;
  });
  // A lag alone takes over ten bits.
  const [fast, full] = [flags.slice(0, 50), flags.slice(50)].map((list) => list.filter((bits) => bits > 10).length);
  t.ok(fast === 0 && full > 35, `${fast} and ${full} frames are predicted`);
  t.ok(snr(input.subarray(0, -128), output.subarray(128)) > 20);
});

t.test('after fast frames, an encoder predicts only from what its decoder has', async (t) => {
  const input = note(25600, 330);
  const [encoder, decoder] = [new Encoder(), new Decoder()];
  const output = new Float32Array(input.length);
  const predicted = framesOf(input, encoder.format).map((frame, i) => {
    encoder.fast = i >= 40 && i < 43;
    output.set(decoder.decode(encoder.encode(frame)), 256 * i);
    return +(decoder.bitUsage.flags > 10);
  });
  t.equal(predicted.slice(38, 50).join(''), '110000000011');
  t.ok(snr(input.subarray(48 * 256, 56 * 256), output.subarray(48 * 256 + 128, 56 * 256 + 128)) > 25);
});

t.test('three generations of plus lose no more than three of classic', async (t) => {
  const input = music(36000);
  const [classic, plus] = PROFILES.map((profile) => {
    let samples = input;
    for (let generation = 0; generation < 3; generation++) {
      // Each codec meets the frames at another offset, as it does after a mixer.
      const shifted = Float32Array.from([...new Float32Array(77 * generation), ...samples]);
      samples = roundTrip(shifted, { profile }).subarray(77 * generation);
    }
    return snr(input, samples);
  });
  t.ok(plus > classic, `${classic} and ${plus} dB`);
});

t.test('buffers of the caller are used, and wrong ones are named', async (t) => {
  const [encoder, decoder] = [new Encoder(), new Decoder()];
  const [packet, pcm] = [new Uint8Array(43), new Float32Array(256)];
  t.equal(encoder.encode(pcm, packet), packet);
  t.equal(decoder.decode(packet, pcm), pcm);
  t.equal(encoder.encode(pcm, new Uint8Array(100)).length, 43);
  t.throws(() => encoder.encode(new Float32Array(255)), {
    code: 'BAD_BUFFER',
    message: /255 samples; a frame has 256/,
  });
  t.throws(() => encoder.encode(new Int16Array(256)), { code: 'BAD_BUFFER', message: /Float32Array/ });
  t.throws(() => encoder.encode(pcm, new Uint8Array(42)), { code: 'BAD_BUFFER' });
  t.throws(() => decoder.decode(packet, new Float32Array(255)), { code: 'BAD_BUFFER' });
  t.throws(() => encoder.copyStateFrom(decoder), { code: 'BAD_BUFFER', message: /Encoder/ });
  t.throws(() => decoder.decode('packet'), { code: 'BAD_BUFFER' });
});
