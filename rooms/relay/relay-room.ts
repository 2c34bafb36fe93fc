import type { FaderSetting } from '../../dsp/mixer.js';
import { writeUint32 } from '../../common/bytes.js';
import { type RtpPacket } from '../../transport/rtp/packet.js';
import { packetCost } from '../admission/costs.js';
import type { Participant } from '../participants/participant.js';
import { Room } from '../room.js';
import type { JoinRequest } from '../service.js';

/** Passes each packet on at once and undecoded. The clients mix. */
export class RelayRoom extends Room {
  readonly mode = 'relay';
  private readonly hearingThemselves = new Set<Participant>();

  receive(talker: Participant, packet: RtpPacket): boolean {
    if (talker.muted) return true;
    const bytes = Buffer.from(packet.bytes);
    // Whatever a WebSocket client wrote there, a packet is marked with its true source.
    writeUint32(bytes, 8, talker.id);
    for (const listener of this.participants.values()) {
      if (listener.request.listen && (listener !== talker || this.hearingThemselves.has(talker)))
        listener.deliver(bytes);
    }
    return true;
  }

  listeningCost({ listen, transport }: JoinRequest): number {
    let cost = 0;
    for (const { request, talking } of this.participants.values())
      if (talking) cost += packetCost(request.format, transport);
    return listen ? cost : 0;
  }

  talkingCost({ format, transport }: JoinRequest): number {
    let cost = packetCost(format, transport);
    for (const { request } of this.participants.values())
      if (request.listen) cost += packetCost(format, request.transport);
    return cost;
  }

  faderCost(): undefined {
    return undefined;
  }

  override remove(participant: Participant): void {
    super.remove(participant);
    this.hearingThemselves.delete(participant);
    for (const { peer } of this.participants.values()) peer?.forgetSource(participant.id);
  }

  protected setFader(listener: Participant, source: Participant, { gain }: FaderSetting): void {
    if (source !== listener) return;
    if (gain > 0) this.hearingThemselves.add(listener);
    else this.hearingThemselves.delete(listener);
  }
}
