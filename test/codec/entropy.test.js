import fc from 'fast-check';
import t from 'tap';
import { codebookSize, codePulses, indexOfPulses, pulsesOfIndex } from '#dist/codec/classic/enumeration.js';
import { PULSE_COUNTS, pulseCosts } from '#dist/codec/classic/pulse-costs.js';
import { BIT } from '#dist/codec/entropy/cost.js';
import { distributionOf, laplace, symbolCost } from '#dist/codec/entropy/distribution.js';
import { codeSigned } from '#dist/codec/entropy/integers.js';
import { codeWideUniform, RangeDecoder, RangeEncoder } from '#dist/codec/entropy/range-coder.js';
import { seededRandom } from '../support/signals.js';

const holds = (t, property, numRuns = 300) => t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns }));

/** Runs `code` with an encoder, then with a decoder on its packet, and returns both results. */
function bothWays(size, code) {
  const [encoder, decoder, packet] = [new RangeEncoder(), new RangeDecoder(), new Uint8Array(size)];
  encoder.start(size);
  const written = code(encoder, true);
  encoder.finish(packet, 0);
  decoder.start(packet, 0, size);
  return [written, code(decoder, false)];
}
const same = ([written, read]) => JSON.stringify(written) === JSON.stringify(read);

t.test('the range coder returns any mix of symbols, up to the last bit of a packet', async (t) => {
  const uniform = fc.tuple(fc.nat(2 ** 32 - 1), fc.integer({ min: 0, max: 31 }), fc.nat(2 ** 32 - 1));
  const skewed = fc.tuple(fc.array(fc.integer({ min: 1, max: 1e5 }), { minLength: 2, maxLength: 20 }), fc.nat());
  const items = fc.array(fc.oneof(uniform, skewed), { minLength: 20, maxLength: 200 });
  const code = (list) => (coder, encoding) =>
    list.map((item) => {
      if (item.length === 2) {
        const [distribution, value] = [distributionOf(item[0]), item[1] % item[0].length];
        if (symbolCost(distribution, value) > coder.room()) return null;
        return [coder.symbol(encoding ? value : 0, distribution), coder.room()];
      }
      const last = item[0] >>> item[1];
      if ((32 - Math.clz32(last)) * BIT + 1 > coder.room()) return null;
      return [codeWideUniform(coder, encoding ? (item[2] % (last + 1)) | 0 : 0, last | 0), coder.room()];
    });
  holds(
    t,
    fc.property(items, fc.integer({ min: 1, max: 120 }), (list, size) => same(bothWays(size, code(list)))),
  );
});

t.test('a packet of n bytes holds 8n bits, with any carries', async (t) => {
  for (const bit of [() => 0, () => 1, (i) => +(i > 0), (i) => +(i === 0)]) {
    const bits = Array.from({ length: 80 }, (_, i) => bit(i));
    t.same(bothWays(10, (coder, encoding) => bits.map((value) => coder.uniform(encoding ? value : 0, 2)))[1], bits);
  }
});

t.test('signed integers are exact while there is room, and never overrun', async (t) => {
  const values = fc.array(fc.integer({ min: -3000, max: 3000 }), { minLength: 10, maxLength: 30 });
  const property = fc.property(values, fc.integer({ min: 6, max: 40 }), (list, size) => {
    const results = bothWays(size, (coder, encoding) =>
      list.map((x) => codeSigned(coder, encoding ? x : 0, laplace(90, 5))),
    );
    return same(results) && results[1][0] === list[0];
  });
  holds(t, property);
});

function* allVectors(width, count) {
  if (width === 0 && count === 0) yield [];
  for (let first = -count; width > 0 && first <= count; first++) {
    for (const rest of allVectors(width - 1, count - Math.abs(first))) yield [first + 0, ...rest];
  }
}

t.test('the enumeration numbers every vector once, as brute force finds them', async (t) => {
  for (const [width, count] of [
    [1, 3],
    [2, 9],
    [3, 7],
    [5, 4],
    [8, 3],
    [20, 2],
  ]) {
    const vectors = [...allVectors(width, count)];
    const indices = vectors.map((vector) => indexOfPulses(Int32Array.from(vector), 0, width));
    t.equal(codebookSize(width, count), vectors.length);
    t.same(
      [...indices].sort((a, b) => a - b),
      [...vectors.keys()],
    );
    const pulses = new Int32Array(width);
    t.ok(
      indices.every((index, i) => (pulsesOfIndex(index, pulses, 0, width, count), pulses.join() === vectors[i].join())),
    );
  }
});

t.test('codebooks of any size are split, come back, and cost no more than the allocation thinks', async (t) => {
  const ranks = fc.oneof(fc.nat(40), fc.nat(PULSE_COUNTS.length - 1));
  const property = fc.property(fc.integer({ min: 3, max: 113 }), ranks, fc.nat(), (width, rank, seed) => {
    const random = seededRandom(seed);
    const lopsided = 1 + (seed % 4);
    const pulses = new Int32Array(width);
    for (let i = 0; i < PULSE_COUNTS[rank]; i++) pulses[Math.floor(width * random() ** lopsided)]++;
    const signed = pulses.map((x) => (random() < 0.5 ? -x : x));
    const results = bothWays(2048, (coder, encoding) => {
      const [room, vector] = [coder.room(), encoding ? signed : new Int32Array(width)];
      codePulses(coder, encoding, vector, 0, width, PULSE_COUNTS[rank]);
      return { vector: [...vector], cost: room - coder.room() };
    });
    return same(results) && results[0].cost <= pulseCosts(width)[rank];
  });
  holds(t, property);
});
