// Joins, leaves, loss and conversions for a long time. The server must end with flat memory and no handle left over.
// Usage: node dist/bench/rooms/soak.js [--minutes 20] [--callers 12] [--threads 1]
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { resolveFormat } from '../../codec/index.js';
import { joinRoom } from '../../src/index.js';
import { printFigures, quantile, type Row } from '../report.js';
import { material } from '../transcode/material.js';
import { Crowd } from './crowd.js';
import { metric, startSubject, type Usage } from './processes.js';

const SAMPLES = 20;
const PEER_TIMEOUT_SECONDS = 10;
const LONGEST_STAY_MS = 8000;
/** From the second quarter of the run to the last, in megabytes. */
const MOST_GROWTH = { heap: 2, buffers: 4, resident: 25 };

const { values: flags } = parseArgs({
  options: {
    minutes: { type: 'string', default: '20' },
    callers: { type: 'string', default: '12' },
    threads: { type: 'string', default: '1' },
  },
});
// Without a budget, since on a busy machine refusals would thin out the work.
const rooms = { cpuBudget: 1e6, peerTimeout: PEER_TIMEOUT_SECONDS, roomThreads: Number(flags.threads) };
const server = await startSubject('server.js', { rooms });
const base = `http://127.0.0.1:${server.port}/v1`;
const crowd = new Crowd(resolveFormat());
const pcm = await material([]);
const started = performance.now();
let running = true;
crowd.loss = 0.03;

const pick = <const Value>(...values: Value[]): Value => values[Math.floor(Math.random() * values.length)];
const stay = (): Promise<void> => sleep(Math.random() * LONGEST_STAY_MS);
/** The names change, so that rooms end and begin too. */
const roomName = (): string => `${pick('a', 'b', 'c')}${Math.floor((performance.now() - started) / 15_000)}`;

async function call(): Promise<void> {
  const way = pick('udp', 'srtp', 'udp+control', 'websocket');
  const caller = await crowd.add({ port: server.port, room: roomName(), way, talk: pick(true, true, false) });
  await stay();
  await crowd.remove(caller, pick(true, true, true, false));
}

async function visit(): Promise<void> {
  const mode = pick('mix', 'relay');
  const url = `${base}/rooms/${mode === 'mix' ? roomName() : 'relay'}`;
  const choices = { codec: pick('celt', 'opus', 'L16'), transport: pick('udp', 'websocket') } as const;
  const client = await joinRoom(url, { ...choices, mode, redundancy: pick(0, 1) });
  client.resume().write(pcm);
  for (const { id } of client.participants) client.setFader(id, { gain: Math.random() });
  await stay();
  await client.leave();
}

async function record(): Promise<void> {
  const response = await fetch(`${base}/rooms/${roomName()}/listen?to=${pick('wav', 'opus', 'celt')}`);
  if (!response.ok) throw new Error(await response.text());
  await stay();
  await response.body?.cancel();
}

async function convert(): Promise<void> {
  const response = await fetch(`${base}/transcode?from=pcm&to=${pick('celt', 'opus', 'wav')}`, {
    method: 'POST',
    body: pcm,
  });
  if (!response.ok) throw new Error(await response.text());
  await pick<() => unknown>(
    () => response.arrayBuffer(),
    () => response.body?.cancel(),
  )();
  await stay();
}

async function repeat(action: () => Promise<void>): Promise<void> {
  while (running) await action();
}

/** What the server holds once everybody has gone, and those who vanished have timed out. */
async function atRest(): Promise<string> {
  await sleep(1000 * (PEER_TIMEOUT_SECONDS + 2));
  const left = { participants: await metric(server.port, 'participants'), rooms: await metric(server.port, 'rooms') };
  // Longer than an idle HTTP connection lasts.
  await sleep(10_000);
  const { handles, descriptors } = await server.usage();
  return JSON.stringify({ ...left, handles, descriptors });
}

const megabytes = ({ memory }: Usage): Record<keyof typeof MOST_GROWTH, number> => ({
  heap: memory.heapUsed / 1e6,
  buffers: memory.external / 1e6,
  resident: memory.rss / 1e6,
});

// One of everything first, so that what lasts by design, such as the UDP port and the threads, is there.
await Promise.all([call, visit, record, convert].map((action) => action()));
await crowd.remove(await crowd.add({ port: server.port, room: 'first', way: 'udp', talk: false }));
const before = await atRest();

const actions = [...Array.from({ length: Number(flags.callers) }, () => call), visit, visit, record, convert];
const work = Promise.all(actions.map(repeat));
const samples: ReturnType<typeof megabytes>[] = [];
const rows: Record<string, Row> = {};
for (let sample = 1; sample <= SAMPLES; sample++) {
  const minutes = Number(flags.minutes) / SAMPLES;
  await Promise.race([work, sleep(60_000 * minutes)]);
  const memory = megabytes(await server.usage(true));
  samples.push(memory);
  rows[`${(sample * minutes).toFixed(1)} min`] = {
    ...memory,
    joins: await metric(server.port, 'room_joins_total'),
    conversions: await metric(server.port, 'conversions_total'),
    concealed: await metric(server.port, 'room_concealed_frames_total'),
  };
}
running = false;
await work;
await crowd.close();
const after = await atRest();
printFigures('Soak', rows);

const checks = Object.entries(MOST_GROWTH).map(([kind, most]): [string, boolean] => {
  const values = samples.map((sample) => sample[kind as keyof typeof MOST_GROWTH]);
  const quarter = (index: number): number =>
    quantile(values.slice((index * SAMPLES) / 4, ((index + 1) * SAMPLES) / 4), 0.5);
  const growth = quarter(3) - quarter(1);
  return [`${kind} grew by ${growth.toFixed(1)} MB, of at most ${most}`, growth <= most];
});
checks.push([`at rest before ${before}, and after ${after}`, before === after]);
checks.push(['the server ended by itself once it was closed', await server.stop()]);
for (const [text, holds] of checks) console.log(holds ? 'ok    ' : 'FAILED', text);
process.exitCode = checks.every(([, holds]) => holds) ? 0 : 1;
