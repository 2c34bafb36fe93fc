import type { Connection } from '../service.js';

/** A way for audio to reach a participant. Rooms know no more of any transport than this. */
export interface AudioPath {
  /** Sends a copy of an RTP packet, or of bare PCM. False if it was dropped for congestion. */
  send(packet: Uint8Array): boolean;
}

/** Audio on the participant's own WebSocket or HTTP response, which counts for itself what it has to drop. */
export class ConnectionPath implements AudioPath {
  private readonly owner: { readonly connection: Connection | undefined };

  constructor(owner: { readonly connection: Connection | undefined }) {
    this.owner = owner;
  }

  send(packet: Uint8Array): boolean {
    this.owner.connection?.audio(packet);
    return true;
  }
}
