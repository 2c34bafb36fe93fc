import { PacketBuffer } from '../../common/bytes.js';
import { Metronome, type Tempo } from '../../dsp/metronome.js';
import { type FrameHandler, Framer } from '../../transport/codecs/framer.js';
import { codecOf, portableCodecs } from '../../transport/codecs/index.js';
import { METRONOME_SSRC, metronomeFormat } from '../../transport/protocol/server-streams.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import { Packetizer } from '../../transport/rtp/packetizer.js';
import { MIX_BLOCK, MIX_RATE } from '../room.js';

const packet = new PacketBuffer(MAX_RTP_BYTES);
const block = new Float32Array(MIX_BLOCK);

/** A relay room's metronome, which its clients mix like one more talker. Its numbering goes on when it is restarted. */
export class MetronomeStream {
  private readonly framer: Framer;
  private readonly packetizer: Packetizer;
  private readonly onFrame: FrameHandler;
  private metronome: Metronome | undefined;
  private nextTime = NaN;

  constructor(send: (packet: Uint8Array) => void) {
    const format = metronomeFormat();
    const { payloadType } = codecOf(format);
    this.framer = new Framer(format, MIX_RATE, portableCodecs.encoder(format));
    this.packetizer = new Packetizer({ ssrc: METRONOME_SSRC, payloadType, frameSize: format.frameSize });
    this.onFrame = (frame, length) => send(packet.view(this.packetizer.write(frame, length, packet.bytes)));
  }

  setTempo(tempo: Tempo | null): void {
    if (tempo && this.metronome) this.metronome.tempo = tempo;
    else this.metronome = tempo ? new Metronome(MIX_RATE, tempo) : undefined;
  }

  sendBlock(time: number, missedSamples: number): void {
    const gap = Math.round(((time - this.nextTime) * MIX_RATE) / 1000);
    if (gap > 0) this.packetizer.skip(gap);
    if (missedSamples > 0) this.metronome?.skip(missedSamples);
    this.nextTime = time + (1000 * MIX_BLOCK) / MIX_RATE;
    this.metronome?.render(block, MIX_BLOCK);
    this.framer.write(block, MIX_BLOCK, this.onFrame);
  }
}
