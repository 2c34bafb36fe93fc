// What recording adds to the CPU of a server with one mixed room, in runs that alternate on the same server and crowd.
// Usage: node dist/bench/rooms/recording.js [--talkers 50] [--pairs 7] [--seconds 8] [--no-pin]
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { resolveFormat } from '../../codec/index.js';
import type { Take } from '../../routes/recording/schemas.js';
import { printFigures, quantile, type Row } from '../report.js';
import { kernelCanTime } from './caller.js';
import { Crowd, latePercent } from './crowd.js';
import { canPin, leaveFirstCore, startSubject } from './processes.js';

const WARM_UP_SECONDS = 8;
/** A take's files are made, and its first frames held, in this time. */
const SETTLE_SECONDS = 2;
/** With more late frames while nothing is recorded, the server did not get the CPU that it asked for. */
const MAX_LATE_PERCENT = 10;

const { values: flags } = parseArgs({
  options: {
    talkers: { type: 'string', default: '50' },
    pairs: { type: 'string', default: '7' },
    seconds: { type: 'string', default: '8' },
    'no-pin': { type: 'boolean', default: false },
  },
});
const [talkers, pairs, seconds] = [flags.talkers, flags.pairs, flags.seconds].map(Number);
const pinned = canPin && !flags['no-pin'];
if (pinned) leaveFirstCore();
const recordDir = await mkdtemp(join(tmpdir(), 'celt-takes-'));
const subject = await startSubject('server.js', { rooms: { cpuBudget: 1e6, realtime: true, recordDir } }, pinned);
const crowd = new Crowd(resolveFormat({}));

async function call(method: string, path: string): Promise<Response> {
  const response = await fetch(`http://127.0.0.1:${subject.port}/v1/rooms/bench/${path}`, { method });
  if (!response.ok) throw new Error(`${method} ${path}: ${await response.text()}`);
  return response;
}

/** The CPU is that of all the server's threads, the writer's too. */
async function measure(duration: number, records: boolean): Promise<{ cpu: number; late: number }> {
  if (records) await call('POST', 'recording');
  await sleep(1000 * SETTLE_SECONDS);
  const before = await subject.usage();
  crowd.takeTally();
  await sleep(1000 * duration);
  const late = latePercent(crowd.takeTally());
  const after = await subject.usage();
  if (records) {
    const { id, tracks, message } = (await (await call('DELETE', 'recording')).json()) as Take;
    if (tracks.length !== talkers || message) throw new Error(message ?? `the take has ${tracks.length} tracks`);
    await call('DELETE', `takes/${id}`);
  }
  return { cpu: (100 * (after.cpuMs - before.cpuMs)) / (after.timeMs - before.timeMs), late };
}

try {
  for (let joined = 0; joined < talkers; joined++) {
    await crowd.add({ port: subject.port, room: 'bench', way: 'udp', talk: true, timedHere: !kernelCanTime });
    await sleep(20);
  }
  await measure(WARM_UP_SECONDS, true);
  const rows: Record<string, Row> = {};
  for (let pair = 1; pair <= pairs; pair++) {
    const [off, on] = [await measure(seconds, false), await measure(seconds, true)];
    rows[`pair ${pair}`] = {
      'CPU %': off.cpu,
      'recording CPU %': on.cpu,
      'added %': 100 * (on.cpu / off.cpu - 1),
      'late %': off.late,
      'recording late %': on.late,
    };
  }
  const all = Object.values(rows);
  const medianOf = (column: string): number =>
    quantile(
      all.map((row) => row[column] ?? NaN),
      0.5,
    );
  rows.median = Object.fromEntries(Object.keys(all[0]).map((column) => [column, medianOf(column)]));
  printFigures(`${talkers} talkers, ${seconds} s a run, ${pinned ? 'on one core' : 'not pinned to a core'}`, rows);
  if (medianOf('late %') > MAX_LATE_PERCENT) throw new Error('the machine was too busy for these figures to count');
} finally {
  await crowd.close();
  await subject.stop();
  await rm(recordDir, { recursive: true, force: true });
}
