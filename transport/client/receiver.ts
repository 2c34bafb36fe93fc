import { type Codecs, portableCodecs } from '../codecs/index.js';
import { JitterBuffer, type Reception } from '../playout/jitter-buffer.js';
import type { ParticipantInfo, ServerMessage } from '../protocol/messages.js';
import { type FaderSetting, MixBus, MixOutput, MixSource, QUIETEST_LEVEL } from '../../dsp/mixer.js';
import { RtpPacket } from '../rtp/packet.js';
import type { StreamFormat } from '../codecs/stream-format.js';

/** Stands for the server's mix where a participant's id is expected. No participant has it. */
export const MIX_ID = 0;

export interface ReceiverOptions {
  /** The format that `read` delivers, and the most samples that one call asks for. */
  readonly sampleRate: number;
  readonly channels: number;
  readonly blockSize: number;
  readonly codecs?: Codecs;
}

export interface StreamReport extends Reception {
  /** A participant in a relay room, `MIX_ID` in a mixed one. */
  readonly id: number;
}

interface Stream {
  readonly id: number;
  readonly buffer: JitterBuffer;
  readonly source: MixSource;
  /** It plays out what it holds, and is then removed. */
  gone: boolean;
}

/**
 * A client's ear: packets in, samples out. In a mixed room it buffers one stream; in a relay room one for each talker,
 * which it mixes. It is driven by plain data alone, so it can sit in another thread than the connection.
 */
export class Receiver {
  private readonly options: ReceiverOptions;
  private readonly bus: MixBus;
  private readonly output: MixOutput;
  private readonly packet = new RtpPacket();
  private readonly formats = new Map<number, StreamFormat>();
  private readonly faders = new Map<number, FaderSetting>();
  private readonly current = new Map<number, Stream>();
  private readonly streams: Stream[] = [];
  private relay = false;

  constructor(options: ReceiverOptions) {
    this.options = options;
    this.bus = new MixBus(options.sampleRate, options.blockSize);
    this.output = new MixOutput(this.bus, options.channels);
  }

  /** Follows the room. Takes every message from the server, and uses those that it needs. */
  handle(message: ServerMessage): void {
    if (message.type === 'welcome') {
      for (const id of this.formats.keys()) this.forget(id);
      this.relay = message.mode === 'relay';
      if (this.relay) for (const participant of message.participants) this.expect(participant);
      else this.formats.set(MIX_ID, message.format);
    } else if (message.type === 'joined' && this.relay) {
      this.expect(message.participant);
    } else if (message.type === 'left') {
      this.forget(message.id);
      this.faders.delete(message.id);
    }
  }

  /** Has an effect in a relay room; in a mixed one the server holds the faders. */
  setFader(id: number, setting: FaderSetting): void {
    this.faders.set(id, setting);
    const stream = this.current.get(id);
    if (stream) this.output.setFader(stream.source, setting);
  }

  /** Takes an RTP packet. `arrival` is on the clock of `read`. */
  push(bytes: Uint8Array, arrival: number): void {
    if (!this.packet.parse(bytes)) return;
    const id = this.relay ? this.packet.ssrc : MIX_ID;
    (this.current.get(id) ?? this.open(id))?.buffer.push(this.packet, arrival);
  }

  /** Writes the `count` interleaved samples that play from `now` on, in milliseconds. */
  read(out: Float32Array, count: number, now: number): void {
    this.bus.begin(count);
    for (let index = this.streams.length - 1; index >= 0; index--) {
      const { buffer, source, gone } = this.streams[index];
      if (buffer.read(source.samples, count, now)) {
        this.bus.add(source);
      } else if (gone && buffer.idle) {
        this.streams.splice(index, 1);
        this.output.removeFader(source);
        buffer.close();
      }
    }
    out.set(this.output.render());
  }

  /** The state of each stream that is playing. */
  reports(): StreamReport[] {
    return [...this.current.values()]
      .filter(({ buffer }) => !buffer.idle)
      .map(({ id, buffer: { jitterMs, loss, bufferMs } }) => ({ id, jitterMs, loss, bufferMs }));
  }

  /** Each stream's peak since the last call. A relaying server decodes nothing, so levels come from here. */
  takeLevels(): { id: number; db: number }[] {
    const levels = [...this.current.values()].map(({ id, source }) => ({ id, db: source.takeLevel() }));
    return levels.filter(({ db }) => db >= QUIETEST_LEVEL);
  }

  close(): void {
    for (const { buffer } of this.streams.splice(0)) buffer.close();
    this.current.clear();
    this.formats.clear();
  }

  private expect({ id, format, talk }: ParticipantInfo): void {
    if (talk) this.formats.set(id, format);
  }

  private forget(id: number): void {
    const stream = this.current.get(id);
    if (stream) stream.gone = true;
    this.current.delete(id);
    this.formats.delete(id);
  }

  private open(id: number): Stream | undefined {
    const format = this.formats.get(id);
    const { sampleRate: outputRate, blockSize, codecs = portableCodecs } = this.options;
    if (!format || !(codecs.names as readonly string[]).includes(format.codec)) return undefined;
    const buffer = new JitterBuffer({ ...format, outputRate, decoder: codecs.decoder(format) });
    const stream = { id, buffer, source: new MixSource(format.channels, blockSize), gone: false };
    this.current.set(id, stream);
    this.streams.push(stream);
    const fader = this.faders.get(id);
    if (fader) this.output.setFader(stream.source, fader);
    return stream;
  }
}
