// One run of the load generator against a fresh server, or against the floor.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Profile, resolveFormat } from '../../codec/index.js';
import { FAST_FROM_FEEDS } from '../../rooms/mix/feeds.js';
import type { Way } from './caller.js';
import { Crowd, latePercent } from './crowd.js';
import { metric, startSubject } from './processes.js';
import { WITNESSES, Witnesses } from './witnesses.js';

export interface Scene {
  readonly talkers: number;
  readonly listeners?: number;
  readonly channels?: number;
  readonly frameSize?: number;
  readonly way: Way;
  /** Makes it a meeting: all have open microphones, and so many speak at a time, taking turns. */
  readonly speakers?: number;
  /** The checkout whose built server is measured, if not this one. */
  readonly checkout?: string | undefined;
}

export interface RunOptions {
  readonly seconds: number;
  readonly pinned: boolean;
  readonly timedHere: boolean;
  readonly profile?: Profile | undefined;
}

export interface Figures {
  /** These are percentages. */
  readonly cpu: number;
  readonly late: number;
  /** The same for the witnesses of a meeting over WebSockets, and otherwise NaN. */
  readonly witnessed: number;
  readonly concealed: number;
  readonly metered: number;
  readonly stolen: number;
  /** By the frames that were delivered, so that a process which is short of CPU does not look thrifty. */
  readonly frameMicroseconds: number;
  readonly megabytes: number;
}

/** Lets the compiler finish, the jitter buffers forget that it had to, and a meeting's bundles grow. */
const WARM_UP_SECONDS = 12;

export async function runScene(scene: Scene, { seconds, pinned, timedHere, profile }: RunOptions): Promise<Figures> {
  const { talkers, listeners = 0, way, speakers, checkout } = scene;
  const format = resolveFormat({ ...scene, profile });
  const server = checkout === undefined ? 'server.js' : `${checkout}/dist/bench/rooms/server.js`;
  // The budget is off: this is to see what the core carries, and a refusal would hide it.
  const subject = await (way === 'floor'
    ? startSubject('floor.js', { ...format, fast: talkers >= FAST_FROM_FEEDS }, pinned)
    : startSubject(server, { rooms: { cpuBudget: 1e6, realtime: true } }, pinned));
  const count = async (name: string): Promise<number> => (way === 'floor' ? NaN : metric(subject.port, name));
  const crowd = new Crowd(format, speakers);
  const witnessCount = way === 'websocket' && speakers ? WITNESSES : 0;
  let witnesses: Witnesses | undefined;
  try {
    for (let joined = 0; joined < talkers + listeners - witnessCount; joined++) {
      await crowd.add({ port: subject.port, room: 'bench', way, talk: joined < talkers, timedHere });
      // People do not all come at once, least of all to a process that has only just started.
      await sleep(joined < talkers && !speakers ? 20 : 1);
    }
    if (witnessCount > 0) {
      witnesses = await Witnesses.join({ port: subject.port, room: 'bench', way, talk: false, format, speakers });
    }
    await count('room_load');
    await sleep(1000 * WARM_UP_SECONDS);
    const concealedBefore = await count('room_concealed_frames_total');
    const before = await subject.usage();
    await witnesses?.takeLatePercent();
    crowd.takeTally();
    await sleep(1000 * seconds);
    const tally = crowd.takeTally();
    const after = await subject.usage();
    const elapsedMs = after.timeMs - before.timeMs;
    const frames = ((speakers ?? talkers) * elapsedMs * format.sampleRate) / 1000 / format.frameSize;
    return {
      cpu: (100 * (after.cpuMs - before.cpuMs)) / elapsedMs,
      frameMicroseconds: (1000 * (after.cpuMs - before.cpuMs)) / tally.received,
      late: latePercent(tally),
      witnessed: (await witnesses?.takeLatePercent()) ?? NaN,
      concealed: (100 * ((await count('room_concealed_frames_total')) - concealedBefore)) / frames,
      metered: 100 * (await count('room_load')),
      stolen: (100 * (after.stolenMs - before.stolenMs)) / elapsedMs,
      megabytes: after.memory.rss / 1e6,
    };
  } finally {
    await witnesses?.leave();
    await crowd.close();
    await subject.stop();
  }
}
