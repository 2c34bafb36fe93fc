// The memory that a server gains from a WebSocket client that tries to send 1 GB and never reads.
// Usage: node dist/bench/transcode/flood.js
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { material } from './material.js';

const OFFERED_BYTES = 1e9;
/** The client gives up once the server has taken nothing for this long. */
const STALL_MS = 5000;
const SETTLE_MS = 1000;
const pcm = await material([]);

async function flood(to: string, messageBytes: number): Promise<object> {
  const server = fork(new URL('./flood-server.js', import.meta.url));
  const ask = async (): Promise<{ now: number; peak: number }> => {
    server.send('memory');
    return ((await once(server, 'message')) as [{ now: number; peak: number }])[0];
  };
  try {
    const [url] = (await once(server, 'message')) as [string];
    await sleep(SETTLE_MS);
    const before = await ask();
    const socket = new WebSocket(`${url.replace('http', 'ws')}/v1/transcode?from=pcm&to=${to}`);
    await once(socket, 'open');
    socket.pause();
    let taken = 0;
    for (let stalled = false; !stalled && taken < OFFERED_BYTES;) {
      const at = taken % (pcm.length - messageBytes);
      stalled = await new Promise<boolean>((resolve, reject) => {
        const timer = setTimeout(resolve, STALL_MS, true);
        socket.send(pcm.subarray(at, at + messageBytes), (error) => {
          clearTimeout(timer);
          if (error) reject(error);
          else resolve(false);
        });
      });
      taken += messageBytes;
    }
    const after = await ask();
    socket.terminate();
    const megabytes = (bytes: number): number => Number((bytes / 1e6).toFixed(1));
    return {
      to,
      'message (bytes)': messageBytes,
      'sent until paused (MB)': megabytes(taken),
      'added at the peak (MB)': megabytes(after.peak - before.now),
    };
  } finally {
    server.kill();
  }
}

const rows = [];
for (const to of ['celt', 'pcm']) for (const messageBytes of [512, 65536]) rows.push(await flood(to, messageBytes));
console.table(rows);
