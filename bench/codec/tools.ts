// What each tool of `plus` is worth, and where the bits go.
import { type BitUsage, type Profile, PROFILES } from '../../codec/index.js';
import { kernels } from '../../codec/kernels/index.js';
import { RATE_ROW, RUN_FIELDS, SUBSETS } from '../../codec/kernels/tables.js';
import { plusProfile } from '../../codec/plus/profile.js';
import { PLUS_STATISTICS } from '../../codec/plus/statistics.js';
import { PLUS_TABLES, type PlusTables } from '../../codec/plus/tables.js';
import { VERSION_1 } from '../../codec/versions.js';
import { symmetricWindow } from '../../codec/stages/window.js';
import { fixed, printTable } from '../report.js';
import type { Clip } from './clip.js';
import { meanQuality, type Pass, shown, through } from './quality.js';
import { CONDITIONS, roundTrip } from './round-trip.js';

const NEVER = [1e5, 1e5, 1e5, 1e5];

function changed(tables: Partial<PlusTables>, window?: typeof symmetricWindow): Pass {
  const parts = plusProfile({ ...PLUS_TABLES, ...tables }, PLUS_STATISTICS, { window, inStages: true });
  return (input, condition) => roundTrip(input, parts, condition);
}

/** In place of the search: takes the best point that each state offers, which makes it a scalar quantiser. */
const roundGreedily: typeof kernels.searchTrellis = (values, runs, scales, runCount, rates, rateWeight, points) => {
  let [state, bits] = [0, 0];
  for (let run = 0; run < runCount; run++) {
    const [start, width, row, lowBits] = runs.subarray(RUN_FIELDS * run);
    const rateOf = (point: number): number =>
      rates[row + Math.min(RATE_ROW - 1, point >> lowBits)] + lowBits + (point >> lowBits >= RATE_ROW - 2 ? 20 : 0);
    for (let bin = start; bin < start + width; bin++) {
      const magnitude = Math.abs(values[bin]) * scales[run];
      const first = magnitude < 1.75 ? 0 : Math.floor(magnitude);
      const [one, other] = [2 * state, 2 * state + 1].map((branch) => {
        const point = first + ((SUBSETS[branch] + 1 - first) & 3);
        return { branch, point, cost: (magnitude - Math.max(0, point - 1)) ** 2 + (rateWeight / 256) * rateOf(point) };
      });
      const { branch, point } = one.cost < other.cost ? one : other;
      [points[bin], state, bits] = [point, branch & 63, bits + rateOf(point)];
    }
  }
  return Math.ceil(16 * bits);
};

const withoutSearch: Pass = (input, condition) => {
  const { searchTrellis } = kernels;
  Object.assign(kernels, { searchTrellis: roundGreedily });
  const output = changed({})(input, condition);
  Object.assign(kernels, { searchTrellis });
  return output;
};

export function switchToolsOff(clips: readonly Clip[]): void {
  const variants: Record<string, Pass> = {
    Nothing: through('plus'),
    'Long-term prediction': changed({ predictionPrice: NEVER }),
    'Trellis search': withoutSearch,
    'Whitening of bands': changed({ memory: [0, 0, 0, 0] }),
    'Whitening of bins': changed({ detailRate: [0, 0, 0, 0] }),
    'Low-delay window': changed({}, symmetricWindow),
    'Refining bits': changed({ refinement: 0, spareBits: [4, 4, 4, 4] }),
    'Short blocks': changed({ transientRatio: [Infinity, Infinity, Infinity, Infinity] }),
    'Noise in bands that have coefficients': changed({ maxBoost: 1e4 }),
    'Stereo angles (mid and side only)': changed({ angleRateWeight: 1e9 }),
    'All memory (independent packets)': (input, condition) =>
      through('plus')(input, { ...condition, independent: true }),
  };
  const names = ['8ms-48k', '8ms-96k-stereo', '8ms-64k-loss'];
  printTable('plus without one tool: PEAQ grade (spectrogram distance in dB)', [
    ['Switched off', ...names],
    ...Object.entries(variants).map(([tool, pass]) => [
      tool,
      ...names.map((name) => shown(meanQuality(clips, pass, CONDITIONS[name]))),
    ]),
  ]);
}

const PARTS: readonly (keyof BitUsage)[] = ['flags', 'coarse', 'fine', 'shape', 'unallocated'];

/** The mean over all packets but those of digital silence, which have only a flag. */
function meanUsage(clips: readonly Clip[], profile: Profile, independent: boolean): number[] {
  const sums = PARTS.map(() => 0);
  let packets = 0;
  for (const clip of clips) {
    roundTrip(
      clip.samples(1),
      VERSION_1[profile],
      { ...CONDITIONS['8ms-64k'], independent },
      {
        afterPacket: ({ bitUsage }) => {
          if (bitUsage.coarse === 0) return;
          packets++;
          PARTS.forEach((part, i) => (sums[i] += bitUsage[part]));
        },
      },
    );
  }
  return sums.map((sum) => sum / packets);
}

export function countBits(clips: readonly Clip[]): void {
  const rows = PROFILES.flatMap((profile) =>
    [false, true].map((independent) => [
      independent ? `${profile}, independent` : profile,
      ...meanUsage(clips, profile, independent).map((bits) => fixed(bits, 1)),
    ]),
  );
  printTable('Mean bits of 344', [['Profile', ...PARTS], ...rows]);
}
