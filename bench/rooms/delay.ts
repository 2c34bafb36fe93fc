// Mouth to ear: clicks from one client process, through a server process, to another client process, over loopback.
// Usage: node dist/bench/rooms/delay.js [seconds] [query]. The query is added to the room's URL, such as srtp=true.
import { type ChildProcess, fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { PeerReport } from './peer.js';

/** Lets the compiler warm up, and the buffers forget that it had to. */
const WARM_UP_SECONDS = 10;
const TARGET_MS = { mix: 15, relay: 10 };

const seconds = Number(process.argv.at(2) ?? 20);
const query = process.argv.at(3) ?? '';
const pathOf = (file: string): string => fileURLToPath(new URL(file, import.meta.url));
const quantile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b).at(Math.floor(share * values.length)) ?? NaN;

async function startServer(): Promise<{ server: ChildProcess; address: string }> {
  const server = spawn(process.execPath, [pathOf('../../src/cli.js'), 'serve', '--port', '0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, CELT_SECRET: '', CELT_LOG_LEVEL: 'info' },
  });
  for await (const line of createInterface({ input: server.stdout })) {
    const address = /http:\/\/127\.0\.0\.1:\d+/.exec(line)?.[0];
    if (address) return { server, address };
  }
  throw new Error('the server did not start');
}

async function measure(address: string, mode: keyof typeof TARGET_MS): Promise<Record<string, number>> {
  const url = new URL(`${address}/v1/rooms/${mode}?mode=${mode}&transport=udp&frameSize=128`);
  for (const [name, value] of new URLSearchParams(query)) url.searchParams.set(name, value);
  const sent: PeerReport[] = [];
  const heard: PeerReport[] = [];
  const peers = Object.entries({ talk: sent, listen: heard }).map(([role, reports]) =>
    fork(pathOf('peer.js'), [role, url.href]).on('message', (report: PeerReport) => reports.push(report)),
  );
  await sleep(1000 * WARM_UP_SECONDS);
  const first = sent.length;
  await sleep(1000 * seconds);
  const clicks = sent.slice(first, -1);
  await Promise.all(peers.map((peer) => (peer.kill() ? once(peer, 'exit') : Promise.resolve())));

  // Clicks are 200 ms apart, so one that is heard belongs to the last that was sent.
  const pairs = clicks.flatMap(({ at }) => {
    const arrival = heard.find((report) => report.at > at && report.at < at + 190);
    return arrival ? [{ ...arrival, delay: arrival.at - at }] : [];
  });
  const delays = pairs.map(({ delay }) => delay);
  const row = {
    'target ms': TARGET_MS[mode],
    'median ms': quantile(delays, 0.5),
    '95% ms': quantile(delays, 0.95),
    'reported ms': quantile(
      pairs.flatMap(({ reportedMs }) => reportedMs ?? []),
      0.5,
    ),
    'late on last hop %': (100 * pairs.reduce((sum, { loss = 0 }) => sum + loss, 0)) / pairs.length,
    clicks: clicks.length,
    unheard: clicks.length - pairs.length,
  };
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, Number(value.toFixed(2))]));
}

const { server, address } = await startServer();
server.stdout?.resume();
try {
  console.table({ mix: await measure(address, 'mix'), relay: await measure(address, 'relay') });
} finally {
  server.kill();
}
