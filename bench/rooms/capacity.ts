// What one core carries in one mixed room, beside the floor: a UDP echo with one decode and one encode a frame.
// Usage: node dist/bench/rooms/capacity.js [--seconds 60] [--profile plus] [--only REGEXP] [--no-pin] [--timed-here]
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { type Format, type Profile, resolveFormat } from '../../codec/index.js';
import { FAST_FROM_FEEDS } from '../../rooms/mix/feeds.js';
import { printFigures, type Row } from '../report.js';
import { kernelCanTime, type Way } from './caller.js';
import { Crowd, latePercent } from './crowd.js';
import { canPin, leaveFirstCore, metric, startSubject } from './processes.js';

interface Scene {
  readonly talkers: number;
  readonly listeners?: number;
  readonly channels?: number;
  readonly frameSize?: number;
  readonly way: Way;
}

const SCENES: Record<string, Scene> = {
  '10 mono': { talkers: 10, way: 'udp' },
  '100 mono': { talkers: 100, way: 'udp' },
  '100 mono, SRTP': { talkers: 100, way: 'srtp' },
  '100 mono, UDP and control': { talkers: 100, way: 'udp+control' },
  '100 mono, WebSocket': { talkers: 100, way: 'websocket' },
  '50 stereo': { talkers: 50, channels: 2, frameSize: 128, way: 'udp' },
  '50 stereo, SRTP': { talkers: 50, channels: 2, frameSize: 128, way: 'srtp' },
  '4 + 500 listeners': { talkers: 4, listeners: 500, way: 'udp' },
  '4 + 500 listeners, SRTP': { talkers: 4, listeners: 500, way: 'srtp' },
};
/** Lets the compiler finish, and the jitter buffers forget that it had to. */
const WARM_UP_SECONDS = 8;

const { values: flags } = parseArgs({
  options: {
    seconds: { type: 'string', default: '60' },
    profile: { type: 'string' },
    only: { type: 'string', default: '' },
    'no-pin': { type: 'boolean', default: false },
    'timed-here': { type: 'boolean', default: false },
  },
});
const pinned = canPin && !flags['no-pin'];
const timedHere = flags['timed-here'] || !kernelCanTime;

async function measure({ talkers, listeners = 0, way }: Scene, format: Format): Promise<Record<string, number>> {
  // The budget is off: this is to see what the core carries, and a refusal would hide it.
  const subject = await (way === 'floor'
    ? startSubject('floor.js', { ...format, fast: talkers >= FAST_FROM_FEEDS }, pinned)
    : startSubject('server.js', { rooms: { cpuBudget: 1e6 } }, pinned));
  const count = async (name: string): Promise<number> => (way === 'floor' ? NaN : metric(subject.port, name));
  const crowd = new Crowd(format);
  try {
    for (let joined = 0; joined < talkers + listeners; joined++) {
      await crowd.add({ port: subject.port, room: 'bench', way, talk: joined < talkers, timedHere });
      // People do not all come at once, least of all to a process that has only just started.
      await sleep(joined < talkers ? 20 : 2);
    }
    await count('room_load');
    await sleep(1000 * WARM_UP_SECONDS);
    const concealedBefore = await count('room_concealed_frames_total');
    const before = await subject.usage();
    crowd.takeTally();
    await sleep(1000 * Number(flags.seconds));
    const tally = crowd.takeTally();
    const after = await subject.usage();
    const elapsedMs = after.timeMs - before.timeMs;
    const frames = (talkers * elapsedMs * format.sampleRate) / 1000 / format.frameSize;
    return {
      cpu: (100 * (after.cpuMs - before.cpuMs)) / elapsedMs,
      // By the frames that were delivered, so that a process which is short of CPU does not look thrifty.
      frameMicroseconds: (1000 * (after.cpuMs - before.cpuMs)) / tally.received,
      late: latePercent(tally),
      concealed: (100 * ((await count('room_concealed_frames_total')) - concealedBefore)) / frames,
      metered: 100 * (await count('room_load')),
      stolen: (100 * (after.stolenMs - before.stolenMs)) / elapsedMs,
      megabytes: after.memory.rss / 1e6,
    };
  } finally {
    await crowd.close();
    await subject.stop();
  }
}

if (pinned) leaveFirstCore();
const floors = new Map<string, Record<string, number>>();
const rows: Record<string, Row> = {};
for (const [name, scene] of Object.entries(SCENES)) {
  if (!new RegExp(flags.only).test(name)) continue;
  const format = resolveFormat({ ...scene, profile: flags.profile as Profile | undefined });
  const floorScene = { ...scene, way: 'floor' } as const;
  const floor = floors.get(JSON.stringify(floorScene)) ?? (await measure(floorScene, format));
  floors.set(JSON.stringify(floorScene), floor);
  const ours = await measure(scene, format);
  rows[name] = {
    'CPU %': ours.cpu,
    'each %': ours.cpu / (scene.talkers + (scene.listeners ?? 0)),
    'µs a frame': ours.frameMicroseconds,
    'floor µs': floor.frameMicroseconds,
    '× floor': ours.frameMicroseconds / floor.frameMicroseconds,
    'late %': ours.late,
    'floor late %': floor.late,
    'stolen %': ours.stolen,
    'floor stolen %': floor.stolen,
    'concealed %': ours.concealed,
    'metered %': ours.metered,
    'RSS MB': ours.megabytes,
  };
}
printFigures(
  `${flags.seconds} s each, ${pinned ? 'on one core' : 'not pinned to a core'}, UDP timed by the ${timedHere ? 'generator' : 'kernel'}`,
  rows,
);
