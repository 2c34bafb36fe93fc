import { type FrameHandler, Framer } from '../../transport/codecs/framer.js';
import { type MixBus, MixOutput } from '../../dsp/mixer.js';
import type { Packetizer } from '../../transport/rtp/packetizer.js';
import { copyBytes } from '../../common/bytes.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import type { StreamFormat } from '../../transport/codecs/stream-format.js';
import { nodeCodecs } from '../../streams/opus/room-codecs.js';
import type { Participant } from '../participants/participant.js';

export interface Subscriber {
  readonly participant: Participant;
  /** Undefined for bare PCM. */
  readonly packetizer: Packetizer | undefined;
  /** The feed's last frame still waits for this one's turn. */
  unsent: boolean;
}

/** An audience of up to this many gets each frame in the block that completes it. */
const LEAST_SENDS_PER_BLOCK = 128;

const scratch = Buffer.alloc(MAX_RTP_BYTES);

function send({ participant, packetizer }: Subscriber, frame: Uint8Array, length: number): void {
  const bytes = packetizer ? scratch.subarray(0, packetizer.write(frame, length, scratch)) : frame.subarray(0, length);
  // UDP takes a copy, but a connection may keep the bytes for a while.
  participant.deliver(participant.peer ? bytes : Buffer.from(bytes));
}

/** One version of the mix in one format, encoded once for all who take it. */
export class Feed {
  readonly output: MixOutput;
  readonly subscribers = new Set<Subscriber>();
  private readonly bus: MixBus;
  private readonly format: StreamFormat;
  private readonly framer: Framer;
  private readonly blocksPerFrame: number;
  /** The last frame, while some of a large audience have yet to get it. */
  private held = new Uint8Array(0);
  private heldLength = 0;
  private allSent = true;

  /** With `parent`, it continues that feed's stream, so that a listener can move over unheard. */
  constructor(bus: MixBus, format: StreamFormat, parent?: Feed) {
    this.bus = bus;
    this.format = format;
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
    const silence = new Float32Array(this.bus.blockSize * this.format.channels);
    for (let i = 0; i < blocks; i++) this.framer.write(silence, this.bus.blockSize, this.distribute);
  }

  /**
   * Takes the bus's current block, and sends the frames that it completes. A large audience is served over all the
   * blocks of a frame, always in the same order, since one block is too short for all of it.
   */
  render(missed: number, fast = false): void {
    this.framer.fast = fast;
    if (missed > 0) this.skip(missed);
    this.framer.write(this.output.render(), this.bus.count, this.distribute);
    if (this.allSent) return;
    this.sendHeld(Math.max(LEAST_SENDS_PER_BLOCK, Math.ceil(this.subscribers.size / this.blocksPerFrame)));
  }

  sendUnsent(subscriber: Subscriber): void {
    if (subscriber.unsent) send(subscriber, this.held, this.heldLength);
    subscriber.unsent = false;
  }

  close(): void {
    this.framer.close();
  }

  /** Blocks were given up. The timestamps show it, so that receivers do not take what follows to be late. */
  private skip(blocks: number): void {
    this.sendHeld(Infinity);
    const samples = Math.round((blocks * this.bus.blockSize * this.format.sampleRate) / this.bus.sampleRate);
    for (const { packetizer } of this.subscribers) packetizer?.skip(samples);
  }

  private sendHeld(most: number): void {
    let sends = most;
    for (const subscriber of this.subscribers) {
      if (subscriber.unsent && sends-- === 0) return;
      this.sendUnsent(subscriber);
    }
    this.allSent = true;
  }

  private readonly distribute: FrameHandler = (frame, length) => {
    if (!this.allSent) this.sendHeld(Infinity);
    if (this.subscribers.size <= LEAST_SENDS_PER_BLOCK) {
      for (const subscriber of this.subscribers) send(subscriber, frame, length);
      return;
    }
    if (this.held.length < length) this.held = new Uint8Array(length);
    copyBytes(frame, 0, length, this.held, 0);
    this.heldLength = length;
    this.allSent = false;
    for (const subscriber of this.subscribers) subscriber.unsent = true;
  };
}
