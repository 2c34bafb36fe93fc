import { type Codecs, portableCodecs } from '../codecs/index.js';
import { type FrameHandler, Framer } from '../codecs/framer.js';
import type { Welcome } from '../protocol/messages.js';
import { Packetizer } from '../rtp/packetizer.js';
import { MAX_RTP_BYTES } from '../rtp/packet.js';

/** Receives an RTP packet, which is valid only during the call. */
export type PacketHandler = (packet: Uint8Array, length: number) => void;

/** A client's mouth: samples in, RTP packets out. One lasts as long as the welcome that it was made from. */
export class Sender {
  private readonly framer: Framer;
  private readonly packetizer: Packetizer;
  private readonly packet = new Uint8Array(MAX_RTP_BYTES);
  private readonly onPacket: PacketHandler;
  private readonly onFrame: FrameHandler;
  private readonly samplesPerMs: number;

  constructor(welcome: Welcome, inputRate: number, onPacket: PacketHandler, codecs: Codecs = portableCodecs) {
    const { format, ssrc, payloadType, redundancy } = welcome;
    this.framer = new Framer(format, inputRate, codecs.encoder(format));
    this.packetizer = new Packetizer({ ssrc, payloadType, redundancy, frameSize: format.frameSize });
    this.samplesPerMs = format.sampleRate / 1000;
    this.onPacket = onPacket;
    this.onFrame = (frame, length) => onPacket(this.packet, this.packetizer.write(frame, length, this.packet));
  }

  /** Takes `count` interleaved samples, in the channels of the welcome's format. */
  write(samples: Float32Array, count: number): void {
    this.framer.write(samples, count, this.onFrame);
  }

  /** Marks a pause, so that the audio after it is not taken to be late. */
  skip(milliseconds: number): void {
    this.packetizer.skip(Math.round(milliseconds * this.samplesPerMs));
  }

  keepalive(): void {
    this.onPacket(this.packet, this.packetizer.writeKeepalive(this.packet));
  }

  close(): void {
    this.framer.close();
  }
}
