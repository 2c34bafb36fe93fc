// One client process of the delay benchmark. It stands in for a sound card: the talker hands over each block when its
// last sample would have been captured, and the listener takes a block to start playing when it is handed over.
import { setPriority } from 'node:os';
import { BlockClock } from '../../platform/timers/block-clock.js';
import { toSharedTime } from '../../platform/timers/shared-time.js';
import { joinRoom, type RoomClient } from '../../src/client/room-client.js';

export interface PeerReport {
  /** When a click went in or came out, on the clock that all processes of a machine share. */
  readonly at: number;
  readonly reportedMs?: number | undefined;
  readonly loss?: number | undefined;
}

const SAMPLES_PER_MS = 48;
const CAPTURE_BLOCK = 128;
/** A prime, so that the clicks fall on every position in a frame. */
const CLICK_PERIOD = 9601;
const CLICK_HEIGHT = 28000;
const PEER_NICENESS = -15;

const tell = (report: PeerReport): void => void process.send?.(report);

function talk(client: RoomClient): void {
  let sample = 0;
  new BlockClock({
    periodMs: CAPTURE_BLOCK / SAMPLES_PER_MS,
    onBlock(time) {
      const block = Buffer.alloc(2 * CAPTURE_BLOCK);
      const click = CLICK_PERIOD - 1 - (sample % CLICK_PERIOD);
      sample += CAPTURE_BLOCK;
      if (click < CAPTURE_BLOCK) block.writeInt16LE(CLICK_HEIGHT, 2 * click);
      client.write(block);
      if (click < CAPTURE_BLOCK) tell({ at: toSharedTime(time) - (CAPTURE_BLOCK - click) / SAMPLES_PER_MS });
    },
  });
}

function listen(client: RoomClient): void {
  let peak = { height: 0, at: 0 };
  client.on('data', (block: Buffer) => {
    const now = toSharedTime(performance.now());
    for (let i = 0; 2 * i < block.length; i++) {
      const height = block.readInt16LE(2 * i);
      if (height > Math.max(peak.height, CLICK_HEIGHT / 4)) peak = { height, at: now + i / SAMPLES_PER_MS };
    }
    if (peak.height === 0 || now < peak.at + 20) return;
    tell({ at: peak.at, reportedMs: client.delay()?.totalMs, loss: client.reception.at(0)?.loss });
    peak = { height: 0, at: 0 };
  });
}

try {
  // A real client has a machine of its own. This one shares a core with the load generator.
  setPriority(PEER_NICENESS);
} catch {
  // The system does not allow it.
}
const [role, url] = process.argv.slice(2);
const client = await joinRoom(url);
process.on('disconnect', () => process.exit());
if (role === 'talk') talk(client.resume());
else listen(client);
