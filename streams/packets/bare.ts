// Packets that come without a container.
import { chain, type Stage } from '../chain/stage.js';
import type { Warn } from '../errors.js';
import { OPUS_CLOCK, opusPacketSamples } from '../opus/packet.js';
import type { AudioBlock } from '../pcm/audio.js';
import { PacketDecoder } from './decoder.js';
import { type PacketRun, startOf, type Track } from './track.js';

const NO_PACKET = new Uint8Array(0);
const PACKETS_TO_JUDGE = 16;
const FEWEST_PACKETS_TO_JUDGE = 4;

/**
 * Decodes each packet to one frame, less the track's pre-skip. With `fec`, a lost packet waits for the next, whose error
 * correction may rebuild it.
 */
export function packetReader(track: Track, warn: Warn, { fec = false } = {}): Stage<Uint8Array, AudioBlock> {
  let owesLostPacket = false;
  const runOf = (packets: Uint8Array[]): PacketRun => ({ ...startOf(track), packets });
  const runs: Stage<Uint8Array, PacketRun> = {
    write(packet) {
      const packets: Uint8Array[] = owesLostPacket ? [NO_PACKET] : [];
      owesLostPacket = fec && packet.length === 0;
      if (!owesLostPacket) packets.push(packet);
      return [runOf(packets)];
    },
    // Even an empty run names the track, so the format is known if no packet came.
    end: () => [runOf(owesLostPacket ? [NO_PACKET] : [])],
  };
  return chain(runs, new PacketDecoder(warn));
}

/** Whether libopus may have sent this at a constant bitrate, or for digital silence. */
function isSteadyOpus(packet: Uint8Array): boolean {
  const bitrate = (8 * packet.length * OPUS_CLOCK) / opusPacketSamples(packet);
  return bitrate % 1000 === 0 || (packet.length === 3 && packet[1] === 0xff && packet[2] === 0xfe);
}

/**
 * Passes on packets that should be CELT's, and warns if the first of them look like Opus. Any bytes are a valid CELT
 * packet, but Opus packets all start with the same duration and channel count. Those of steady CELT can too, so their
 * sizes must also vary, as CELT's do not, or make a round bitrate for Opus.
 */
export function opusDetector(warn: Warn, advice: string): Stage<Uint8Array, Uint8Array> {
  const kinds = new Set<string>();
  const sizes = new Set<number>();
  let count = 0;
  let isValid = true;
  let isSteady = true;
  function judge(): void {
    if (!isValid || kinds.size > 1 || !(sizes.size > 1 || isSteady)) return;
    warn('WRONG_CODEC', `the packets look like Opus, but are taken for CELT; ${advice}`);
  }
  return {
    write(packet) {
      if (count < PACKETS_TO_JUDGE && packet.length > 0) {
        const samples = opusPacketSamples(packet);
        isValid &&= samples > 0;
        kinds.add(`${samples} ${packet[0] & 4}`);
        isSteady &&= isSteadyOpus(packet);
        sizes.add(packet.length);
        if (++count === PACKETS_TO_JUDGE) judge();
      }
      return [packet];
    },
    end() {
      if (count >= FEWEST_PACKETS_TO_JUDGE && count < PACKETS_TO_JUDGE) judge();
      return [];
    },
  };
}
