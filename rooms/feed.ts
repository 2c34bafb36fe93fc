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
}

/** One version of the mix in one format, encoded once for all who take it. */
export class Feed {
  readonly output: MixOutput;
  readonly subscribers = new Set<Subscriber>();
  private readonly bus: MixBus;
  private readonly format: StreamFormat;
  private readonly framer: Framer;
  private readonly block: Float32Array;

  /** With `parent`, it continues that feed's stream, so that a listener can move over unheard. */
  constructor(bus: MixBus, format: StreamFormat, parent?: Feed) {
    this.bus = bus;
    this.format = format;
    this.block = new Float32Array(bus.blockSize * format.channels);
    this.output = new MixOutput(bus, format.channels);
    this.framer = parent ? parent.framer.fork() : new Framer(format, bus.sampleRate, nodeCodecs.encoder(format));
    if (parent) this.output.copyStateFrom(parent.output);
  }

  /** Begins a new feed with silence, so that its first frame is complete that many blocks sooner. */
  lead(blocks: number): void {
    for (let i = 0; i < blocks; i++) this.framer.write(this.block, this.bus.blockSize, this.distribute);
  }

  /** Takes the bus's current block, and sends the frames that it completes. */
  render(): void {
    this.output.render(this.block);
    this.framer.write(this.block, this.bus.count, this.distribute);
  }

  /** Blocks were given up. The timestamps show it, so that receivers do not take what follows to be late. */
  skip(blocks: number): void {
    const samples = Math.round((blocks * this.bus.blockSize * this.format.sampleRate) / this.bus.sampleRate);
    for (const { packetizer } of this.subscribers) packetizer?.skip(samples);
  }

  close(): void {
    this.framer.close();
  }

  private readonly distribute: FrameHandler = (frame, length) => {
    for (const { participant, packetizer } of this.subscribers) {
      // A socket may keep the bytes for a while, so each packet gets its own slice of Node's buffer pool.
      const bytes = Buffer.allocUnsafe(packetizer ? packetizer.packetBytes(length) : length);
      if (packetizer) packetizer.write(frame, length, bytes);
      else copyBytes(frame, 0, length, bytes, 0);
      participant.deliver(bytes);
    }
  };
}
