// Twice as many callers as a core can carry. A pair of real clients measures the delay in the room meanwhile.
// Usage: node dist/bench/rooms/overload.js [--rounds 3] [--seconds 15] [--profile plus] [--no-pin]
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { type Profile, resolveFormat } from '../../codec/index.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { printFigures, quantile, type Row } from '../report.js';
import { ClickProbe } from './clicks.js';
import { Crowd, latePercent } from './crowd.js';
import { canPin, leaveFirstCore, metric, startSubject } from './processes.js';

/** Longer than the jitter buffers' memory. */
const SETTLE_SECONDS = 8;
const JOIN_GAP_MS = 100;

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '15' },
    profile: { type: 'string' },
    'no-pin': { type: 'boolean', default: false },
  },
});
const format = resolveFormat({ profile: flags.profile as Profile | undefined });
if (!flags['no-pin']) leaveFirstCore();

async function runRound(): Promise<Record<string, Row>> {
  const server = await startSubject('server.js', { rooms: { realtime: true } }, !flags['no-pin']);
  const crowd = new Crowd(format);
  const rows: Record<string, Row> = {};
  let refused = 0;
  let idleMs: number | undefined;

  // The clicks have a room of their own on the same thread, since they could not be picked out of a hundred voices.
  const probe = new ClickProbe(
    `http://127.0.0.1:${server.port}/v1/rooms/probe?transport=udp&profile=${format.profile}`,
  );

  async function call(): Promise<void> {
    try {
      await crowd.add({ port: server.port, room: 'crowd', way: 'udp', talk: true });
    } catch (error) {
      if (!(error instanceof RoomError) || error.code !== 'OVERLOADED') throw error;
      refused++;
    }
  }

  async function measure(name: string, meanwhile?: () => Promise<unknown>): Promise<void> {
    if (!meanwhile) await sleep(1000 * SETTLE_SECONDS);
    const before = await server.usage();
    crowd.takeTally();
    const [clicks] = await Promise.all([probe.measure(Number(flags.seconds)), meanwhile?.()]);
    const after = await server.usage();
    const delayMs = Number(clicks['median ms']);
    idleMs ??= delayMs;
    rows[name] = {
      inside: crowd.callers.length,
      refused,
      'metered %': 100 * (await metric(server.port, 'room_load')),
      'late %': latePercent(crowd.takeTally()),
      'median delay ms': delayMs,
      'over idle': delayMs - idleMs,
      '95% ms': clicks['95% ms'],
      'stolen %': (100 * (after.stolenMs - before.stolenMs)) / (after.timeMs - before.timeMs),
    };
  }

  try {
    await call();
    await measure('idle');
    while (refused === 0) await Promise.all([call(), sleep(JOIN_GAP_MS)]);
    const capacity = crowd.callers.length;
    await measure('filled until the first refusal');
    await measure('while as many again call', async () => {
      const calls = Array.from({ length: capacity }, (_, index) => sleep(10 * index).then(call));
      await Promise.all(calls);
    });
    for (const caller of crowd.callers) await crowd.remove(caller);
    await sleep(2000);
    refused = 0;
    await Promise.all(Array.from({ length: 2 * capacity }, call));
    await measure('after twice the capacity called at once');
  } finally {
    await probe.close();
    await crowd.close();
    await server.stop();
  }
  return rows;
}

const rounds: Record<string, Row>[] = [];
while (rounds.length < Number(flags.rounds)) {
  rounds.push(await runRound());
  printFigures(`round ${rounds.length}`, rounds[rounds.length - 1]);
}
const medianOf = (name: string, column: string): number =>
  quantile(
    rounds.map((rows) => Number(rows[name][column])),
    0.5,
  );
const medians = Object.entries(rounds[0]).map(
  ([name, row]) =>
    [name, Object.fromEntries(Object.keys(row).map((column) => [column, medianOf(name, column)]))] as const,
);
printFigures(
  `medians, ${canPin && !flags['no-pin'] ? 'on one core' : 'not pinned to a core'}`,
  Object.fromEntries(medians),
);
