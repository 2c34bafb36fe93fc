import t from 'tap';
import { MAX_OPUS_SAMPLES, OpusDecoder, OpusEncoder, opusPacketSamples } from '#dist/streams/opus/libopus.js';
import { countWasmStates } from '#dist/streams/opus/wasm.js';
import { rms, seededRandom, sine, snr } from '../support/signals.js';

const packet = new Uint8Array(4000);
const out = new Float32Array(MAX_OPUS_SAMPLES);

for (const frameSize of [120, 240, 480, 960, 1920, 2880]) {
  t.test(`frames of ${frameSize} come back late by the look-ahead`, async (t) => {
    const [encoder, decoder] = [new OpusEncoder({ frameSize, bitrate: 128000 }), new OpusDecoder()];
    const input = sine(11520, 440);
    const output = new Float32Array(input.length);
    const lengths = new Set();
    for (let at = 0; at < input.length; at += frameSize) {
      const bytes = encoder.encodeInto(input.subarray(at, at + frameSize), packet, 0);
      lengths.add(opusPacketSamples(packet)).add(decoder.decodeFrom(packet, 0, bytes, output.subarray(at)));
    }
    t.same([...lengths], [frameSize]);
    t.ok(snr(input.subarray(3000, 9000), output.subarray(3000 + encoder.lookahead)) > 20);
    decoder.conceal(120, out);
    t.ok(rms(out.subarray(0, 120)) > 0.1, 'concealment carries the tone on');
  });
}

t.test('a copied encoder gives the same packets', async (t) => {
  const [first, second] = [new OpusEncoder({ lowDelay: true }), new OpusEncoder({ lowDelay: true })];
  const encode = (encoder) => packet.slice(0, encoder.encodeInto(sine(960, 500), packet, 0));
  t.equal(first.lookahead, 120);
  encode(first);
  second.copyStateFrom(first);
  t.same(encode(second), encode(first));
});

t.test('random packets decode to the length that they declare, or are refused', async (t) => {
  const random = seededRandom(3);
  const decoder = new OpusDecoder();
  const wrong = Array.from({ length: 500 }, () =>
    Uint8Array.from({ length: 60 * random() }, () => 256 * random()),
  ).filter((bytes) => ![0, opusPacketSamples(bytes)].includes(decoder.decodeFrom(bytes, 0, bytes.length, out)));
  t.same(wrong, []);
});

t.test('states survive the growth of memory, and are released once', async (t) => {
  const before = countWasmStates();
  const encoders = Array.from({ length: 600 }, () => new OpusEncoder({ channels: 2 }));
  t.ok(encoders[0].encodeInto(sine(1920, 500), packet, 0) > 20);
  for (const encoder of [...encoders, ...encoders]) encoder.release();
  t.ok(countWasmStates() <= before);
  t.throws(() => encoders[0].encodeInto(sine(1920, 500), packet, 0), /after release/);
});

t.test('wrong options list what is allowed', async (t) => {
  t.throws(() => new OpusEncoder({ frameSize: 256 }), /120, 240, 480, 960, 1920, 2880/);
  t.throws(() => new OpusEncoder({ bitrate: 5 }), /6000 to 510000/);
  t.throws(() => new OpusEncoder({ complexity: 11 }), /0 to 10/);
  t.throws(() => new OpusDecoder({ sampleRate: 44100 }), /8000, 12000/);
});
