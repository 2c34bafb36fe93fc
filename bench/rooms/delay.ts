// The delay of a mixed and of a relayed room, over loopback UDP with 128-sample frames.
// Usage: node dist/bench/rooms/delay.js [seconds] [query]. The query is added to the room's URL, such as srtp=true.
import { printFigures, type Row } from '../report.js';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClickProbe } from './clicks.js';
import { startSubject } from './processes.js';

/** Lets the compiler warm up, and the buffers forget that it had to. */
const WARM_UP_SECONDS = 10;
const TARGET_MS = { mix: 15, relay: 10 };

const seconds = Number(process.argv.at(2) ?? 20);
const query = process.argv.at(3) ?? '';

async function measure(port: number, mode: keyof typeof TARGET_MS): Promise<Row> {
  const url = new URL(`http://127.0.0.1:${port}/v1/rooms/${mode}?mode=${mode}&transport=udp&frameSize=128`);
  for (const [name, value] of new URLSearchParams(query)) url.searchParams.set(name, value);
  const probe = new ClickProbe(url.href);
  try {
    await sleep(1000 * WARM_UP_SECONDS);
    return { 'target ms': TARGET_MS[mode], ...(await probe.measure(seconds)) };
  } finally {
    await probe.close();
  }
}

const server = await startSubject('server.js', { rooms: { realtime: true } });
try {
  printFigures('Mouth to ear', { mix: await measure(server.port, 'mix'), relay: await measure(server.port, 'relay') });
} finally {
  await server.stop();
}
