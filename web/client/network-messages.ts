// What the page and the network worker tell each other. Audio does not come this way.
import type { ClientMessage } from '../../transport/protocol/client-messages.js';
import type { ServerMessage } from '../../transport/protocol/messages.js';

/** `audio` brings the port to the audio thread. */
export type NetworkCommand =
  | { readonly type: 'audio' | 'leave' }
  | { readonly type: 'connect'; readonly url: string }
  | { readonly type: 'send'; readonly message: ClientMessage };

export interface Refusal {
  readonly code: string;
  readonly message: string;
}

export type NetworkReport =
  | { readonly type: 'message'; readonly message: ServerMessage; readonly droppedPackets: number }
  | { readonly type: 'closed'; readonly cause: Refusal };
