// What one core carries in one mixed room. The scenes of a group run by turns, and each is set beside the group's first.
// Usage: node dist/bench/rooms/capacity.js [--only REGEXP] [--rounds 3] [--seconds 10] [--profile plus] [--no-pin]
//        [--timed-here] [--against CHECKOUT]
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import type { Profile } from '../../codec/index.js';
import { printFigures, quantile, type Row } from '../report.js';
import { kernelCanTime } from './caller.js';
import { canPin, leaveFirstCore } from './processes.js';
import { type Figures, runScene, type Scene } from './scenes.js';

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string', default: '' },
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '10' },
    profile: { type: 'string' },
    'no-pin': { type: 'boolean', default: false },
    'timed-here': { type: 'boolean', default: false },
    against: { type: 'string' },
  },
});

const byTransport = (scene: Omit<Scene, 'way'>): Record<string, Scene> => ({
  UDP: { ...scene, way: 'udp' },
  SRTP: { ...scene, way: 'srtp' },
  WebSocket: { ...scene, way: 'websocket' },
});

/** With `--against`, another checkout's server takes the floor's place. */
const besideBaseline = (scene: Omit<Scene, 'way'>): Record<string, Scene> => ({
  ...(flags.against === undefined
    ? { floor: { ...scene, way: 'floor' } }
    : { 'other checkout': { ...scene, way: 'udp', checkout: resolve(flags.against) } }),
  UDP: { ...scene, way: 'udp' },
});

const GROUPS: Record<string, Record<string, Scene>> = {
  meeting: {
    '100 mono talkers, UDP': { talkers: 100, way: 'udp' },
    'meeting of 1,000, SRTP': { talkers: 1000, speakers: 4, way: 'srtp+control' },
    'meeting of 1,000, WebSocket': { talkers: 1000, speakers: 4, way: 'websocket' },
  },
  'transports, 50 talkers': byTransport({ talkers: 50 }),
  'transports, 4 talkers and 200 listeners': byTransport({ talkers: 4, listeners: 200 }),
  'baseline, 10 mono': besideBaseline({ talkers: 10 }),
  'baseline, 100 mono': besideBaseline({ talkers: 100 }),
  'baseline, 50 stereo': besideBaseline({ talkers: 50, channels: 2, frameSize: 128 }),
  'baseline, 500 listeners': besideBaseline({ talkers: 4, listeners: 500 }),
};

const options = {
  seconds: Number(flags.seconds),
  pinned: canPin && !flags['no-pin'],
  timedHere: flags['timed-here'] || !kernelCanTime,
  profile: flags.profile as Profile | undefined,
};

/** Medians over the rounds, with the ratios taken within each round. */
function summarize(runs: Figures[], firsts: Figures[]): Row {
  const median = (key: keyof Figures): number =>
    quantile(
      runs.map((run) => run[key]),
      0.5,
    );
  const ratios = runs.map(({ cpu }, round) => cpu / firsts[round].cpu);
  return {
    'CPU %': median('cpu'),
    '× first': quantile(ratios, 0.5),
    least: Math.min(...ratios),
    most: Math.max(...ratios),
    'µs a frame': median('frameMicroseconds'),
    'late %': median('late'),
    'most late %': Math.max(...runs.map(({ late }) => late)),
    'witnessed late %': median('witnessed'),
    'concealed %': median('concealed'),
    'metered %': median('metered'),
    'stolen %': median('stolen'),
    'RSS MB': median('megabytes'),
  };
}

if (options.pinned) leaveFirstCore();
for (const [group, scenes] of Object.entries(GROUPS)) {
  if (!new RegExp(flags.only).test(group)) continue;
  const runs = Object.values(scenes).map((): Figures[] => []);
  for (let round = 0; round < Number(flags.rounds); round++) {
    for (const [index, scene] of Object.values(scenes).entries()) runs[index].push(await runScene(scene, options));
  }
  printFigures(
    `${group}: ${flags.rounds} rounds of ${flags.seconds} s, ${options.pinned ? 'on one core' : 'not pinned to a core'}, UDP timed by the ${options.timedHere ? 'generator' : 'kernel'}`,
    Object.fromEntries(Object.keys(scenes).map((name, index) => [name, summarize(runs[index], runs[0])])),
  );
}
