// The kernels that choose and code what a packet of `plus` says for each band, on the tables of every mode.
import fc from 'fast-check';
import t from 'tap';
import { RangeDecoder, RangeEncoder } from '#dist/codec/entropy/range-coder.js';
import { frame } from '#dist/codec/plus/frame.js';
import * as rules from '#dist/codec/plus/rules.js';
import { VERSION_1 } from '#dist/codec/versions.js';
import { seededRandom } from '../support/signals.js';
import { FORMATS } from './support.js';
import { arrays, refill, TWINS, twinsAgree } from './twins.js';

const [a, b, c, d] = arrays;
const MODES = FORMATS.filter(({ profile, channels }) => profile === 'plus' && channels === 2).map(
  ({ sampleRate, frameSize }) => VERSION_1.plus.modeOf(sampleRate, frameSize, 2),
);
const modes = fc.nat(MODES.length - 1);
const holds = (t, property, numRuns = 600) => t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns }));
const fill = (array, value) => array.forEach((_, i) => (array[i] = value()));
const close = (x, y) => x.every((value, i) => Math.abs(value - y[i]) <= 1e-5 * (1 + Math.abs(value)));

/** Makes up a frame, and codes its side information. Returns what must be exact, and what may be rounded otherwise. */
function codeBands(kernels, coder, mode, seed) {
  const { odds, predictedBands } = mode;
  const { count } = mode.bands;
  rules.loadRules(mode);
  const known = seededRandom(seed);
  const [kind, level, coded] = [seed & 1, 8 * Math.floor(40 * known()) - 300, seed & 2 ? predictedBands : 0];
  fill(frame.expected, () => 4 * known() - 2);
  fill(frame.classes, () => Math.floor(5 * known() ** 3) * 9 - 12);
  fill(frame.energies, known);
  fill(frame.doubts, known);
  // A decoder finds other values here, and must not use them.
  const secret = seededRandom(coder.writes ? seed + 1 : seed + 2);
  fill(frame.strengths, () => Math.floor(3 * secret()));
  fill(frame.angles, () => (secret() < 0.7 ? 4 : Math.floor(16 * secret())));
  fill(frame.wantedLevels, () => level / 16 + 20 * (2 * secret() - 1) ** 7);
  fill(frame.wantedEnergies, secret);

  kernels.codeStrengths(coder, odds.strength, rules.shareTable, coded, count, frame);
  kernels.codeAngles(coder, odds.angle, count, frame.angles);
  kernels.codeDeviations(coder, odds.deviation, rules.envelopeRules, kind, level, count, frame);
  kernels.codeDeviations(coder, odds.deviation, rules.envelopeRules, 2, level, count, frame);
  kernels.shapeRatios(rules.ratioRules, seed % 3, seed & 4 ? 1 : 2, count, frame);
  const bits = Math.min(6 * count, (coder.room() - 1) >> 4);
  kernels.refineEnergies(coder, rules.claimRules, bits, count, seed & 8 ? count : 2 * count, frame);

  const take = (length, ...names) => names.flatMap((name) => [...frame[name].subarray(0, length)]);
  const integers = [take(count, 'strengths', 'angles'), take(2 * count, 'deviations', 'ratios')];
  return {
    exact: String([integers, coder.room(), coder.fingerprint()]),
    rounded: take(2 * count, 'shares', 'lostShares', 'amplitudes', 'energies', 'doubts'),
  };
}

function read(kernels, packet, mode, seed) {
  const coder = new RangeDecoder();
  coder.start(packet, 0, packet.length);
  return codeBands(kernels, coder, mode, seed);
}

const alike = ([first, ...others]) =>
  others.every(({ exact, rounded }) => exact === first.exact && close(rounded, first.rounded));

t.test('side information is written alike and read back, also where the packet runs out', async (t) => {
  const property = fc.property(modes, fc.nat(), fc.integer({ min: 1, max: 70 }), (mode, seed, size) => {
    const results = TWINS.flatMap((writer) => {
      const [coder, packet] = [new RangeEncoder(), new Uint8Array(size)];
      coder.start(size);
      const written = codeBands(writer, coder, MODES[mode], seed);
      coder.finish(packet, 0);
      return [written, ...TWINS.map((reader) => read(reader, packet, MODES[mode], seed))];
    });
    return alike(results);
  });
  holds(t, property);
});

t.test('any bytes are read alike', async (t) => {
  const bytes = fc.array(fc.oneof(fc.nat(255), fc.constant(255)), { minLength: 1, maxLength: 80, size: 'max' });
  const property = fc.property(modes, fc.nat(), bytes, (mode, seed, packet) =>
    alike(TWINS.map((kernels) => read(kernels, Uint8Array.from(packet), MODES[mode], seed))),
  );
  holds(t, property);
});

t.test('both twins choose the same angles, and every angle is chosen', async (t) => {
  const seen = new Set();
  const property = fc.property(modes, fc.nat(), (index, seed) => {
    const mode = MODES[index];
    const { count, edges } = mode.bands;
    rules.loadRules(mode);
    const [expected, actual] = TWINS.map((kernels) => {
      refill(seed);
      const [noises, directions] = [frame.doubts.fill(0.01), d.fill(0)];
      return [0, 1, 2].flatMap((step) => {
        const angle = seed + step;
        for (let i = 0; i < mode.bins; i++) {
          [a[i], a[mode.bins + i]] = [Math.cos(angle) * c[i + 99], Math.sin(angle) * c[i + 99] + 0.3 * b[i + 99]];
        }
        kernels.measureChannels(a, edges, b, c);
        const measures = { energies: b, crosses: c, noises };
        kernels.chooseAngles(mode.odds.angle, rules.angleRules, measures, count, directions, frame.angles);
        return [...frame.angles.subarray(0, count)];
      });
    });
    expected.forEach((angle) => seen.add(angle));
    return String(expected) === String(actual);
  });
  holds(t, property, 150);
  t.equal(seen.size, 16);
});

t.test('levels, noises and gains', async (t) => {
  rules.loadRules(MODES[0]);
  const positive = (...list) => list.forEach((array) => array.set(array.map((x) => 2 ** (4 * x))));
  twinsAgree(t, 'measureLevels', (kernels) => (positive(a), kernels.measureLevels(a, rules.widths, b, 24, c)));
  twinsAgree(t, 'expectNoises', (kernels) => kernels.expectNoises(-9, rules.ratioRules.tilts, rules.widths, a, 24, b));
  twinsAgree(t, 'splitEnergies', (kernels) => {
    positive(a, b);
    kernels.splitEnergies(a, b, rules.gainRules.weights, 24, c, d);
  });
});

t.test('both twins find the same strengths, which follow how well each band is predicted', async (t) => {
  const measures = { crosses: a, predictionEnergies: b, targetEnergies: c, noises: d };
  const property = fc.property(modes, fc.nat(), (index, seed) => {
    const count = MODES[index].predictedBands;
    rules.loadRules(MODES[index]);
    const random = seededRandom(seed);
    [b, c].forEach((energies) => energies.fill(1));
    d.fill(0.1);
    fill(a.subarray(0, count), () => 1.2 * random() - 0.2);
    const search = (kernels) => ({
      cost: kernels.searchStrengths(rules.strengthRules, measures, count, frame.strengths),
      strengths: [...frame.strengths.subarray(0, count)],
    });
    const [expected, actual] = TWINS.map(search);
    const always = (cross, strength) => (a.fill(cross), search(TWINS[1]).strengths.every((one) => one === strength));
    const same = String(expected.strengths) === String(actual.strengths) && Math.abs(expected.cost - actual.cost) <= 1;
    return same && always(1, 2) && always(0, 0);
  });
  holds(t, property, 200);
});
