// Compares the jitter buffer with the best fixed one on each trace. Exits with 1 if a target is missed.
import { parseArgs } from 'node:util';
import { resolveBufferPolicy } from '../../transport/playout/buffer-policy.js';
import { fixed, printTable } from '../report.js';
import { type Outcome, replay } from './replay.js';
import { seededRandom, type Trace, TRACES } from './traces.js';

const { values } = parseArgs({
  options: {
    buffer: { type: 'string', default: 'balanced' },
    frame: { type: 'string', default: '128' },
    seconds: { type: 'string', default: '600' },
    seed: { type: 'string', default: '1' },
  },
});
const policy = resolveBufferPolicy(values.buffer);
const [frameSize, seconds, seed] = [values.frame, values.seconds, values.seed].map(Number);
if (![64, 128, 256, 480, 960].includes(frameSize) || !(seconds >= 10) || !Number.isInteger(seed)) {
  throw new RangeError('use --frame 64, 128, 256, 480 or 960, --seconds of at least 10, and a whole --seed');
}

function missedTargets({ recurring }: Trace, { missing, fixedMissing, reported }: Outcome): string[] {
  const targets = {
    'fixed buffer': missing <= 1.1 * fixedMissing + 0.0005,
    // A limit that is below the stalls rules this one out.
    'recurring stalls': !recurring || policy.preset === 'music' || missing < 0.005,
    // Half of the table's last digit is allowed for a trace on which next to nothing is missing.
    'reported loss': Math.abs(reported - missing) <= Math.max(missing / 10, 0.00005),
  };
  return Object.entries(targets).flatMap(([name, met]) => (met ? [] : [name]));
}

const percent = (share: number): string => fixed(100 * Math.max(0, share));
const rows = TRACES.map((trace) => {
  const outcome = replay(trace.path(seededRandom(seed)), seconds, frameSize, policy);
  const missed = missedTargets(trace, outcome);
  if (missed.length > 0) process.exitCode = 1;
  const { delayMs, missing, fixedMissing, reported, gaps } = outcome;
  const shares = [missing, fixedMissing, reported, gaps].map(percent);
  return [trace.name, fixed(delayMs, 1), ...shares, missed.length > 0 ? `MISSED: ${missed.join(', ')}` : 'met'];
});
printTable(`${policy.preset}, frames of ${frameSize} samples, ${seconds} s, seed ${seed}`, [
  ['Trace', 'Delay, ms', 'Missing, %', 'Fixed buffer, %', 'Reported, %', 'Gaps, %', 'Targets'],
  ...rows,
]);
