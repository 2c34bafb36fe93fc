// What a sound card's thread allocates while it talks and listens on JACK's dummy driver, by V8's sampling profiler.
//   node dist/bench/sound/allocation.js
import type { HeapProfiler } from 'node:inspector';
import { Session } from 'node:inspector/promises';
import { tmpdir } from 'node:os';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { joinRoom } from '../../src/client/room-client.js';
import { printFigures } from '../report.js';
import { celtStream } from './contenders.js';
import { Rig, useJackServer, waitFor } from './rig.js';

const [PERIOD, PORT, SETTLE_SECONDS, SECONDS] = [128, 22201, 25, 10];
const SHOWN_FILES = 12;

/** A function that calls the inspector of this process's only worker. */
async function inspectWorker(): Promise<(method: string, params?: object) => Promise<unknown>> {
  const session = new Session();
  const next = <Params>(event: string): Promise<Params> =>
    new Promise((resolve) => session.once(event, ({ params }: { params: Params }) => resolve(params)));
  session.connect();
  const attached = next<{ sessionId: string }>('NodeWorker.attachedToWorker');
  await session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  const { sessionId } = await attached;
  return async (method, params) => {
    const answer = next<{ message: string }>('NodeWorker.receivedMessageFromWorker');
    const message = JSON.stringify({ id: 1, method, params });
    await session.post('NodeWorker.sendMessageToWorker', { sessionId, message });
    return (JSON.parse((await answer).message) as { result: unknown }).result;
  };
}

useJackServer('celt-stream-bench');
const rig = new Rig();
await rig.startJack(PERIOD);
rig.start(celtStream({ period: PERIOD, mode: 'mix', pipes: false }, PORT, tmpdir()).server);
await waitFor('the server', () => fetch(`http://127.0.0.1:${PORT}/healthz`));
const client = await joinRoom(`ws://127.0.0.1:${PORT}/v1/rooms/bench`, { device: 'jack', monitor: 'room' });
client.setMetronome({ bpm: 200 });
const call = await inspectWorker();
await sleep(1000 * SETTLE_SECONDS);
const withGarbage = { includeObjectsCollectedByMinorGC: true, includeObjectsCollectedByMajorGC: true };
await call('HeapProfiler.startSampling', { samplingInterval: 1024, ...withGarbage });
await sleep(1000 * SECONDS);
const { profile } = (await call('HeapProfiler.stopSampling')) as { profile: HeapProfiler.SamplingHeapProfile };
await client.leave();
await rig.stop();

const cycles = (SECONDS * 48000) / PERIOD;
const bytes = new Map<string, number>();
function count({ callFrame, selfSize, children }: HeapProfiler.SamplingHeapProfileNode, caller: string): void {
  const file = callFrame.url.startsWith('file:') ? basename(callFrame.url) : caller;
  for (const name of ['all', file]) bytes.set(name, (bytes.get(name) ?? 0) + selfSize / cycles);
  for (const child of children) count(child, file);
}
count(profile.head, 'Node and koffi');
const largest = [...bytes].sort((a, b) => b[1] - a[1]).slice(0, SHOWN_FILES);
printFigures('Allocation', Object.fromEntries(largest.map(([file, size]) => [file, { 'bytes a cycle': size }])));
