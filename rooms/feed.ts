import { type FrameHandler, Framer } from '../transport/framer.js';
import { type MixBus, MixOutput } from '../transport/mixer.js';
import type { Packetizer } from '../transport/packetizer.js';
import { copyBytes } from '../transport/rtp.js';
import type { StreamFormat } from '../transport/stream-format.js';
import { nodeCodecs } from './codecs.js';
import type { Participant } from './participant.js';

export interface Subscriber {
  readonly participant: Participant;
  /** Undefined for bare PCM. */
  readonly packetizer: Packetizer | undefined;
  /** Its packet of the last frame, until its turn comes. */
  unsent: Buffer | undefined;
}

/** An audience of up to this many gets each frame in the block that completes it. */
const LEAST_SENDS_PER_BLOCK = 128;

export function sendUnsent(subscriber: Subscriber): void {
  if (subscriber.unsent) subscriber.participant.deliver(subscriber.unsent);
  subscriber.unsent = undefined;
}

/** One version of the mix in one format, encoded once for all who take it. */
export class Feed {
  readonly output: MixOutput;
  readonly subscribers = new Set<Subscriber>();
  private readonly bus: MixBus;
  private readonly format: StreamFormat;
  private readonly framer: Framer;
  private readonly block: Float32Array;
  private readonly blocksPerFrame: number;
  private allSent = true;

  /** With `parent`, it continues that feed's stream, so that a listener can move over unheard. */
  constructor(bus: MixBus, format: StreamFormat, parent?: Feed) {
    this.bus = bus;
    this.format = format;
    this.block = new Float32Array(bus.blockSize * format.channels);
    this.blocksPerFrame = Math.max(
      1,
      Math.floor((format.frameSize * bus.sampleRate) / format.sampleRate / bus.blockSize),
    );
    this.output = new MixOutput(bus, format.channels);
    this.framer = parent ? parent.framer.fork() : new Framer(format, bus.sampleRate, nodeCodecs.encoder(format));
    if (parent) this.output.copyStateFrom(parent.output);
  }

  /** Begins a new feed with silence, so that its first frame is complete that many blocks sooner. */
  lead(blocks: number): void {
    for (let i = 0; i < blocks; i++) this.framer.write(this.block, this.bus.blockSize, this.distribute);
  }

  /**
   * Takes the bus's current block, and sends the frames that it completes. A large audience is served over all the
   * blocks of a frame, always in the same order, since one block is too short for all of it.
   */
  render(missed: number, fast = false): void {
    this.framer.fast = fast;
    if (missed > 0) this.skip(missed);
    this.output.render(this.block);
    this.framer.write(this.block, this.bus.count, this.distribute);
    if (this.allSent) return;
    let sends = Math.max(LEAST_SENDS_PER_BLOCK, Math.ceil(this.subscribers.size / this.blocksPerFrame));
    for (const subscriber of this.subscribers) {
      if (subscriber.unsent && sends-- === 0) return;
      sendUnsent(subscriber);
    }
    this.allSent = true;
  }

  close(): void {
    this.framer.close();
  }

  /** Blocks were given up. The timestamps show it, so that receivers do not take what follows to be late. */
  private skip(blocks: number): void {
    const samples = Math.round((blocks * this.bus.blockSize * this.format.sampleRate) / this.bus.sampleRate);
    for (const { packetizer } of this.subscribers) packetizer?.skip(samples);
  }

  private readonly distribute: FrameHandler = (frame, length) => {
    this.allSent = false;
    for (const subscriber of this.subscribers) {
      const { packetizer } = subscriber;
      sendUnsent(subscriber);
      // A socket may keep the bytes for a while, so each packet gets its own slice of Node's buffer pool.
      const bytes = Buffer.allocUnsafe(packetizer ? packetizer.packetBytes(length) : length);
      if (packetizer) packetizer.write(frame, length, bytes);
      else copyBytes(frame, 0, length, bytes, 0);
      subscriber.unsent = bytes;
    }
  };
}
