// An evolution strategy. Each trial shakes all the constants at once, codes one excerpt with the shake added and with
// it subtracted, and moves towards the better side. Grades are too noisy for a search of one constant at a time.
import type { ProfileParts } from '../../../codec/profile.js';
import type { Clip } from '../clip.js';
import { type Condition, roundTrip, seededRandom } from '../round-trip.js';

type Entry = number | number[] | number[][];
export type Tables = Record<string, Entry>;

export interface Knob {
  /** The size of a shake: about what changes a grade by a hundredth. */
  readonly step: number;
  readonly integer?: boolean;
  readonly min?: number;
  readonly max?: number;
  /** Entries before this one stay as they are. */
  readonly from?: number;
  /** It has one entry for each resolution class. */
  readonly byResolution?: boolean;
  readonly stereo?: boolean;
}

export interface Search<Trained extends Tables> {
  readonly tables: Trained;
  readonly knobs: Partial<Record<keyof Trained, Knob>>;
  readonly build: (tables: Trained) => ProfileParts;
  readonly conditions: readonly Condition[];
  readonly excerpts: readonly Clip[];
  readonly trials: number;
  readonly rate?: number;
  readonly seed?: number;
}

/** A decibel of spectrogram distance counts as this much of a grade, so that no change pleases PEAQ alone. */
const DISTANCE_WEIGHT = 0.4;
const CURVE_LENGTH = 12;

const flat = (entry: Entry): number[] => [entry].flat(2);

function shapedLike(model: Entry, values: number[]): Entry {
  if (typeof model === 'number') return values.shift() ?? model;
  return model.map((entry) => shapedLike(entry, values)) as Entry;
}

export function search<Trained extends Tables>(options: Search<Trained>): Trained {
  const { tables, build, conditions, excerpts, trials, rate = 0.06, seed = 1 } = options;
  const random = seededRandom(seed);
  const pick = <Item>(items: readonly Item[]): Item => items[Math.floor(random() * items.length)];
  const knobs = (Object.entries(options.knobs) as [string, Knob][]).map(([name, knob]) => {
    const values = flat(tables[name]);
    return { ...knob, name, values, sums: values.map(() => 0), shake: values.map(() => 0) };
  });
  type State = (typeof knobs)[number];
  const bounded = ({ min = -Infinity, max = Infinity }: State, value: number): number =>
    Math.max(min, Math.min(max, value));
  const tablesAt = (valueOf: (knob: State, i: number) => number): Trained => {
    const entries = knobs.map((knob) => {
      const values = knob.values.map((_, i) => bounded(knob, valueOf(knob, i)));
      const rounded = values.map((value) => (knob.integer ? Math.round(value) | 0 : Number(value.toPrecision(3))));
      return [knob.name, shapedLike(tables[knob.name], rounded)] as const;
    });
    return { ...tables, ...Object.fromEntries(entries) };
  };

  const typical = conditions.map(() => 0.01);
  const averaged = Math.ceil(trials / 3);
  for (let trial = 0; trial < trials; trial++) {
    const which = trial % conditions.length;
    const condition = conditions[which];
    const excerpt = pick(excerpts.filter((clip) => clip.has(condition.channels)));
    const resolution = Math.log2(512 / condition.frameSize);
    for (const knob of knobs) {
      const { length } = knob.values;
      const signs = Array.from({ length: length + 2 }, () => (random() < 0.5 ? -1 : 1));
      knob.shake = knob.values.map((_, i) => {
        if (i < (knob.from ?? 0) || (knob.stereo && condition.channels === 1)) return 0;
        if (knob.byResolution && Math.floor((4 * i) / length) !== resolution) return 0;
        // Neighbours on a curve move together, which keeps it smooth.
        return knob.step * (length % CURVE_LENGTH === 0 ? (signs[i] + signs[i + 1] + signs[i + 2]) / 2 : signs[i]);
      });
    }
    const [added, subtracted] = [1, -1].map((side) => {
      const parts = build(tablesAt((knob, i) => knob.values[i] + side * knob.shake[i]));
      const output = roundTrip(excerpt.samples(condition.channels), parts, condition, { seed: seed + 7919 * trial });
      const { grade, distance } = excerpt.judge(output);
      return grade - DISTANCE_WEIGHT * distance;
    });
    const lead = added - subtracted;
    if (!Number.isFinite(lead)) throw new Error(`${excerpt.name} cannot be graded`);
    typical[which] += 0.02 * (lead ** 2 - typical[which]);
    const move = rate * Math.max(-3, Math.min(3, lead / Math.sqrt(typical[which])));
    for (const knob of knobs) {
      knob.values = knob.values.map((value, i) => bounded(knob, value + move * knob.shake[i]));
      if (trial >= trials - averaged) knob.sums = knob.sums.map((sum, i) => sum + knob.values[i] / averaged);
    }
  }
  return tablesAt((knob, i) => knob.sums[i]);
}
