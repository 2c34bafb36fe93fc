import { BlockClock } from '../../platform/timers/block-clock.js';
import { S16LE } from '../../dsp/packing.js';
import type { MediaEngine } from '../../transport/client/media-engine.js';
import type { StreamFormat } from '../../transport/codecs/stream-format.js';
import type { JoinSettings } from './options.js';
import { PlayerFollower } from './player-follower.js';

/** What may wait for a slow reader. Beyond it, the oldest is dropped. */
const MAX_WAITING_MS = 100;
/** The longest block, at the highest rate. */
export const MAX_BLOCK_SIZE = 512;

/** From packets to PCM in real time, with silence while nobody talks or the connection is down. */
export class Downlink {
  /** Blocks that the reader was too slow to take. */
  dropped = 0;
  private readonly clock: BlockClock;
  private readonly waiting: Buffer[] = [];
  private readonly deliver: (block: Buffer) => boolean;
  private wanted = false;
  private leadMs = 0;

  /** `deliver` returns whether the reader wants more. */
  constructor(
    engine: MediaEngine,
    { pcm: { sampleRate, channels }, outputBacklog }: JoinSettings,
    wire: StreamFormat,
    deliver: (block: Buffer) => boolean,
  ) {
    // A block's length adds to the delay, and each one costs a wake-up: half a frame, within 1.3 to 5.3 ms.
    const periodMs = Math.max(4 / 3, Math.min(16 / 3, (500 * wire.frameSize) / wire.sampleRate));
    const blockSize = Math.round((periodMs * sampleRate) / 1000);
    const samples = new Float32Array(blockSize * channels);
    const blockMs = (1000 * blockSize) / sampleRate;
    const bytesPerMs = (2 * channels * sampleRate) / 1000;
    // A block that is left out stays in the jitter buffer, which sheds it without a click.
    const follower = new PlayerFollower(blockMs);
    let told = 0;
    this.deliver = deliver;
    this.clock = new BlockClock({
      periodMs: blockMs,
      onBlock: (time) => {
        const backlogMs = outputBacklog && outputBacklog() / bytesPerMs + this.waiting.length * blockMs;
        const blocks = backlogMs === undefined ? 1 : follower.next(backlogMs, (this.dropped - told) * blockMs);
        told = this.dropped;
        for (let i = 0; i < blocks; i++) {
          this.leadMs += i * blockMs;
          engine.read(samples, blockSize, this.at(time));
          const block = Buffer.allocUnsafe(2 * samples.length);
          S16LE.pack(samples, block);
          if (this.waiting.push(block) * periodMs > MAX_WAITING_MS) {
            this.waiting.shift();
            this.dropped++;
          }
        }
        this.flush();
      },
    });
  }

  /** The output's time, which is ahead of the system's by the blocks that were added for a fast player. */
  at(systemTime: number): number {
    return systemTime + this.leadMs;
  }

  /** The reader wants more. */
  resume(): void {
    this.wanted = true;
    this.flush();
  }

  close(): void {
    this.clock.stop();
    this.waiting.length = 0;
  }

  private flush(): void {
    while (this.wanted && this.waiting.length > 0) {
      // Cleared first, since the reader may ask again from inside `deliver`.
      this.wanted = false;
      if (this.deliver(this.waiting.splice(0, 1)[0])) this.wanted = true;
    }
  }
}
