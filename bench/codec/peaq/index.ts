// PEAQ, basic model (ITU-R BS.1387): 0 is no audible difference, −4 very annoying.
import { Ear, HOP, Percept } from './ear.js';
import { ChannelComparison, type ChannelMeasures, detect } from './measures.js';

const SETTLING_FRAMES = 24;

/** For each model output variable: its range, and its weights into the three hidden nodes. */
const NETWORK = {
  bandwidthRef: [393.916656, 921, -0.502657, 0.436333, 1.219602],
  bandwidthTest: [361.965332, 881.131226, 4.307481, 3.246017, 1.123743],
  totalNmr: [-24.045116, 16.21203, 4.984241, -2.211189, -0.192096],
  winModDiff1: [1.110661, 107.137772, 0.051056, -1.762424, 4.331315],
  adb: [-0.206623, 2.886017, 2.32158, 1.789971, -0.75456],
  ehs: [0.074318, 13.933351, -5.303901, -3.452257, -10.814982],
  avgModDiff1: [1.113683, 63.257874, 2.730991, -6.111805, 1.519223],
  avgModDiff2: [0.950345, 1145.018555, 0.62495, -1.331523, -5.955151],
  rmsNoiseLoud: [0.029985, 14.81974, 3.102889, 0.87126, -5.922878],
  mfpd: [0.000101, 1, -1.051468, -0.939882, -0.142913],
  relDistFrames: [0, 1, -1.804679, -0.50361, -0.620456],
};
export type Variables = Record<keyof typeof NETWORK, number>;

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
export const mean = (values: readonly number[]): number => sum(values) / values.length;
const sigmoid = (x: number): number => 1 / (1 + Math.exp(-x));

function grade(variables: Variables): number {
  const hidden = [-2.518254, 0.654841, -2.207228].map((bias, node) => {
    const inputs = Object.entries(NETWORK).map(
      ([name, [min, max, ...weights]]) => (weights[node] * (variables[name as keyof Variables] - min)) / (max - min),
    );
    return sigmoid(bias + sum(inputs));
  });
  return -3.98 + 4.2 * sigmoid(-0.307594 - 3.817048 * hidden[0] + 4.107138 * hidden[1] + 4.629582 * hidden[2]);
}

/** The first and last frame in which five samples in a row add up to 200 steps of 16-bit PCM. */
function activeFrames(channels: readonly Float32Array[]): [number, number] {
  let [first, last] = [Infinity, -1];
  for (const samples of channels) {
    for (let i = 4; i < samples.length; i++) {
      let five = 0;
      for (let back = 0; back < 5; back++) five += Math.abs(samples[i - back]);
      if (five < 200 / 32768) continue;
      first = Math.min(first, i);
      last = Math.max(last, i);
    }
  }
  if (last < 0) throw new Error('PEAQ cannot grade silence');
  return [
    Math.max(0, Math.floor(first / HOP) - 1),
    Math.min(Math.floor(last / HOP), Math.floor(channels[0].length / HOP) - 1),
  ];
}

interface Frame {
  index: number;
  channels: ChannelMeasures[];
  probability: number;
  steps: number;
  energetic: boolean;
}

function summarise(frames: readonly Frame[], audibleFrom: number): Variables {
  type Reduction = (measures: ChannelMeasures[]) => number;
  const over = (list: readonly Frame[], reduce: Reduction): number =>
    mean(frames[0].channels.map((_, channel) => reduce(list.map((frame) => frame.channels[channel]))));
  const average =
    (key: keyof ChannelMeasures): Reduction =>
    (all) =>
      mean(all.map((one) => one[key]));
  const width =
    (key: keyof ChannelMeasures): Reduction =>
    (all) =>
      average(key)(all.filter((one) => one.referenceWidth > 346)) || 0;
  const weighted =
    (key: keyof ChannelMeasures): Reduction =>
    (all) =>
      sum(all.map((one) => one.weight * one[key])) / sum(all.map((one) => one.weight));
  const windowed: Reduction = (all) =>
    Math.sqrt(
      mean(all.slice(3).map((_, i) => mean(all.slice(i, i + 4).map((one) => Math.sqrt(one.modulation1))) ** 4)),
    );
  const settled = frames.filter((frame) => frame.index >= SETTLING_FRAMES);
  const audible = settled.filter((frame) => frame.index >= audibleFrom + 3);
  const heard = frames.filter((frame) => frame.probability > 0.5).map((frame) => frame.steps);
  let smoothed = 0;
  return {
    bandwidthRef: over(frames, width('referenceWidth')),
    bandwidthTest: over(frames, width('testWidth')),
    totalNmr: over(frames, (all) => 10 * Math.log10(average('noiseToMask')(all))),
    winModDiff1: over(settled, windowed),
    adb: heard.length === 0 ? 0 : sum(heard) === 0 ? -0.5 : Math.log10(mean(heard)),
    ehs: over(
      frames.filter((frame) => frame.energetic),
      average('harmonicError'),
    ),
    avgModDiff1: over(settled, weighted('modulation1')),
    avgModDiff2: over(settled, weighted('modulation2')),
    rmsNoiseLoud: over(audible, (all) => Math.sqrt(mean(all.map((one) => one.noiseLoudness ** 2)))),
    mfpd: Math.max(...frames.map((frame) => (smoothed += 0.1 * (frame.probability - smoothed)))),
    relDistFrames: over(frames, average('disturbed')),
  };
}

/** Hears a 48 kHz reference once, and grades any number of time-aligned versions of it. */
export class Peaq {
  private readonly firstFrame: number;
  private readonly percepts: Percept[][];

  constructor(reference: readonly Float32Array[]) {
    const [first, last] = activeFrames(reference);
    const ears = reference.map((samples) => new Ear(samples));
    this.firstFrame = first;
    this.percepts = Array.from({ length: last + 1 }, (_, frame) => ears.map((ear) => ear.hear(frame, new Percept())));
  }

  grade(tested: readonly Float32Array[]): Variables & { odg: number } {
    const ears = tested.map((samples) => new Ear(samples));
    const tests = tested.map(() => new Percept());
    const comparisons = tested.map(() => new ChannelComparison());
    let audibleFrom = Infinity;
    const frames = this.percepts.map((references, index): Frame => {
      ears.forEach((ear, channel) => ear.hear(index, tests[channel]));
      if (index < audibleFrom && tests.some((test, channel) => test.sones() > 0.1 && references[channel].sones() > 0.1))
        audibleFrom = index;
      const channels = comparisons.map((comparison, channel) =>
        comparison.measure(references[channel], tests[channel]),
      );
      return {
        index,
        channels,
        ...detect(references, tests),
        energetic: [...references, ...tests].some((percept) => percept.energetic),
      };
    });
    const variables = summarise(frames.slice(this.firstFrame), audibleFrom);
    return { odg: grade(variables), ...variables };
  }
}
