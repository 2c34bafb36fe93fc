// The kernels that work band by band, and those that code coefficients.
import fc from 'fast-check';
import t from 'tap';
import { RangeDecoder, RangeEncoder } from '#dist/codec/entropy/range-coder.js';
import { heapFloats, heapIntegers } from '#dist/codec/kernels/index.js';
import { RUN_FIELDS, SUBSETS } from '#dist/codec/kernels/tables.js';
import { coefficientModel } from '#dist/codec/plus/coefficient-model.js';
import { PLUS_STATISTICS } from '#dist/codec/plus/statistics.js';
import { seededRandom } from '../support/signals.js';
import { arrays, refill, TWINS, twinsAgree } from './twins.js';

const [a, b, c, d] = arrays;
const [ratios, classes, order, points, runs] = Array.from({ length: 5 }, () => heapIntegers(1024));
const model = coefficientModel(JSON.stringify(PLUS_STATISTICS.coefficients));
const holds = (t, property, numRuns = 300) => t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns }));
const same = (use) => new Set(TWINS.map((kernels) => JSON.stringify(use(kernels)))).size === 1;
const upTo = (array, length) => Object.assign(array.subarray(0, length), { address: array.address });

const allEdges = heapIntegers(64);
function edgesOf(widths) {
  widths.forEach((width, i) => (allEdges[i + 1] = allEdges[i] + width));
  return upTo(allEdges, widths.length + 1);
}

t.test('two channels', async (t) => {
  const edges = edgesOf([3, 3, 7, 4, 17, 113]);
  twinsAgree(t, 'deinterleave', (kernels) => kernels.deinterleave(a, 64, b, c, 5));
  twinsAgree(t, 'interleave', (kernels) => kernels.interleave(a, b, 64, c));
  twinsAgree(t, 'measureChannels', (kernels) => kernels.measureChannels(a, edges, b, c));
  order.set([4, 0, 15, 9, 2, 2]);
  twinsAgree(t, 'reflectBands', (kernels) => kernels.reflectBands(a, edges, order, b, c));
});

t.test('the memory of levels', async (t) => {
  const [widths, means, rises, falls, weights] = [8, -1, 0.7, 0.4, 0.3].map((scale) => {
    const values = heapFloats(28);
    values.forEach((_, i) => (values[i] = scale * (1 + ((7 * i) % 5) / 4)));
    return values;
  });
  const rules = { widths, means, rises, falls, weights };
  for (const count of [9, 12, 25]) {
    twinsAgree(t, `expectLevels ${count}`, (kernels) => kernels.expectLevels(rules, count, a, b));
    twinsAgree(t, `learnLevels ${count}`, (kernels) => {
      a.set(a.map((x) => 2 ** (40 * x)));
      kernels.learnLevels(rules, a, edgesOf(Array.from({ length: count }, (_, band) => 3 + band)), c);
      return [c.subarray(0, count)];
    });
  }
});

t.test('energies are weighed alike, from the faintest to the loudest that a packet can ask for', async (t) => {
  const names = ['widths', 'amplitudes', 'steps', 'indexEnergies', 'shapeEnergies', 'lostShares', 'cellDoubts'];
  const inputs = Object.fromEntries([...names, 'weights'].map((name) => [name, heapFloats(4)]));
  inputs.weights.set([0.337, 0.656, 0.796, 0.789]);
  const power = (min, max) => fc.oneof(fc.constant(0), ...Array(4).fill(fc.integer({ min, max }).map((x) => 2 ** x)));
  const segment = fc.tuple(power(-32, 8), fc.integer({ min: -18, max: 4 }), power(0, 50), power(-70, 30));
  const property = fc.property(segment, ([amplitude, step, indexEnergy, shapeEnergy]) => {
    const values = [12, amplitude, amplitude * 2 ** step, indexEnergy, shapeEnergy, 0.88, 0.5];
    names.forEach((name, i) => inputs[name].fill(values[i]));
    const [expected, actual] = TWINS.map((kernels) => (kernels.weighEnergies(inputs, 1, a, b), [a[0], b[0]]));
    return Math.abs(expected[0] - actual[0]) <= 1e-4 * expected[0] && Math.abs(expected[1] - actual[1]) < 1e-4;
  });
  holds(t, property, 3000);
});

t.test('both twins find the same fineness and the same quantisers', async (t) => {
  const ratio = fc.oneof(fc.constant(-4096), fc.integer({ min: -700, max: 700 }), fc.integer({ min: -40, max: 40 }));
  const segments = fc.array(fc.tuple(fc.integer({ min: 3, max: 113 }), ratio), {
    minLength: 1,
    maxLength: 50,
    size: 'max',
  });
  const room = fc.oneof(fc.integer({ min: -200, max: 9000 }), fc.nat(300_000));
  const property = fc.property(segments, room, (list, room) => {
    const edges = edgesOf(list.map(([width]) => width));
    list.forEach(([, ratio], i) => ([ratios[i], order[i]] = [ratio, list.length - 1 - i]));
    refill(room);
    return same((kernels) => {
      const fineness = kernels.fitFineness(ratios, edges, model.meanCosts, room);
      const quantisers = { classes, steps: b, runs, scales: c };
      const count = kernels.layOutRuns(ratios, fineness, a, edges, upTo(order, list.length), quantisers);
      return [fineness, classes.slice(0, list.length), b.slice(0, 60), runs.slice(0, 4 * count + 1), c.slice(0, count)];
    });
  });
  holds(t, property);
});

const runList = fc.array(fc.tuple(fc.integer({ min: 3, max: 20 }), fc.nat(40), fc.nat(2)), { maxLength: 9 });

/** Lays out runs of these widths and classes, with gaps between them, and returns the low bits of each bin. */
function layOut(list) {
  const bins = new Map();
  for (let run = 0, start = 0; run < list.length; run++) {
    const [width, classIndex, gap] = list[run];
    const lowBits = Math.max(0, (classIndex - 13) >> 2);
    runs.set([(start += gap), width, 32 * (classIndex - 4 * Math.max(0, lowBits - 1)), lowBits], RUN_FIELDS * run);
    for (const end = start + width; start < end; start++) bins.set(start, lowBits);
  }
  return bins;
}

function read(kernels, packet, runCount) {
  const coder = new RangeDecoder();
  coder.start(packet, 0, packet.length);
  coder.uniform(0, 77);
  kernels.readCoefficients(coder, model, runs, runCount, b.fill(9));
  return [[...b.subarray(0, 220)], coder.room(), coder.fingerprint(), coder.uniform(0, 1000)];
}

t.test('coefficients are written alike and read back, escapes too', async (t) => {
  const property = fc.property(runList, fc.nat(), (list, seed) => {
    const random = seededRandom(seed);
    const wanted = new Array(220).fill(9);
    refill(seed);
    let state = 0;
    for (const [bin, lowBits] of layOut(list)) {
      const branch = 2 * state + +(random() < 0.5);
      const least = Math.floor(random() ** 8 * (random() < 0.05 ? 5000 : 40) * 2 ** lowBits);
      points[bin] = least + ((SUBSETS[branch] + 1 - least) & 3);
      wanted[bin] = points[bin] > 1 ? Math.sign(a[bin]) * (points[bin] - 1) : 0;
      state = branch & 63;
    }
    const write = (kernels) => {
      const [coder, packet] = [new RangeEncoder(), new Uint8Array(1200)];
      coder.start(packet.length);
      coder.uniform(30, 77);
      kernels.writeCoefficients(coder, model, runs, list.length, points, a, d.fill(9));
      const told = [[...d.subarray(0, 220)], coder.room(), coder.fingerprint(), coder.uniform(123, 1000)];
      coder.finish(packet, 0);
      return { told, packet };
    };
    const { told, packet } = write(TWINS[0]);
    const exact = TWINS.every((kernels) => String(read(kernels, packet, list.length)) === String(told));
    return same(write) && exact && String(told[0]) === String(wanted);
  });
  holds(t, property);
});

t.test('any bytes are read alike, also far past their end', async (t) => {
  const bytes = fc.array(fc.oneof(fc.nat(255), fc.constant(255)), { minLength: 1, maxLength: 80, size: 'max' });
  const property = fc.property(runList, bytes, (list, packet) => {
    layOut(list);
    return same((kernels) => read(kernels, Uint8Array.from(packet), list.length));
  });
  holds(t, property, 1000);
});
