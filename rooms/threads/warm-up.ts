// V8 interprets code until it has run for a while, and is then some twenty times slower. A thread therefore mixes a few
// seconds for imaginary callers, in simulated time, before it takes real ones.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { PacketBuffer } from '../../common/bytes.js';
import type { Clock } from '../../common/clock.js';
import { nodeCodecs } from '../../streams/opus/room-codecs.js';
import { type FrameHandler, Framer } from '../../transport/codecs/framer.js';
import { resolveStreamFormat, type StreamFormatOptions } from '../../transport/codecs/stream-format.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import { Packetizer } from '../../transport/rtp/packetizer.js';
import { resolveRoomLimits } from '../admission/limits.js';
import { RoomEngine } from '../engine.js';
import { MIX_BLOCK, MIX_RATE } from '../room.js';
import type { Connection } from '../service.js';

const BLOCKS = 600;
const FORMATS: readonly StreamFormatOptions[] = [{ frameSize: 128 }, { frameSize: 128, channels: 2 }, {}];
/** Every so many packets one is lost, so that concealment is compiled too. */
const LOSS_PERIOD = 23;

const packet = new PacketBuffer(MAX_RTP_BYTES);
const ignore = (): void => undefined;
const nowhere: Connection = { audio: ignore, text: ignore, hold: ignore, end: ignore };

/** Joins, and gives the function that sends the caller's next block. */
async function call(engine: RoomEngine, options: StreamFormatOptions): Promise<() => void> {
  const format = resolveStreamFormat(options);
  const rights = { talk: true, listen: true, admin: false };
  const request = { room: 'warm-up', name: '', transport: 'websocket', format, redundancy: 0, ...rights } as const;
  const membership = await engine.join(request, nowhere);
  const framer = new Framer(format, MIX_RATE, nodeCodecs.encoder(format));
  const packetizer = new Packetizer({ ...membership.welcome, frameSize: format.frameSize });
  const block = new Float32Array(MIX_BLOCK * format.channels);
  let [packets, phase] = [0, 0];
  const send: FrameHandler = (frame, length) => {
    const bytes = packet.view(packetizer.write(frame, length, packet.bytes));
    if (++packets % LOSS_PERIOD !== 0) membership.audio(bytes);
  };
  return () => {
    const amplitude = 0.3 / (1 + (packets % 50));
    for (let i = 0; i < block.length; i++) block[i] = amplitude * (Math.sin((phase += 0.05)) + 0.1 * Math.random());
    framer.write(block, MIX_BLOCK, send);
  };
}

export async function warmUp(): Promise<void> {
  const alarm = { now: 0, time: 0, task: ignore };
  const clock: Clock = {
    now: () => alarm.now,
    schedule: (time, task) => void Object.assign(alarm, { time, task }),
  };
  const engine = new RoomEngine({ limits: resolveRoomLimits(), log: ignore, clock });
  const callers = await Promise.all(FORMATS.map((options) => call(engine, options)));
  for (let block = 0; block < BLOCKS; block++) {
    for (const talk of callers) talk();
    alarm.now = alarm.time;
    alarm.task();
    await nextTurn();
  }
  await engine.close();
  // Loading libopus would otherwise hold up the rooms at the first join that needs it.
  nodeCodecs.decoder(resolveStreamFormat({ codec: 'opus' })).close?.();
}
