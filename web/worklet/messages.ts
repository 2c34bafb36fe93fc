// What the audio thread is told, and what it tells.
import type { ServerMessage } from '../../transport/protocol/messages.js';
import type { FaderSetting } from '../../dsp/mixer.js';
import type { StreamReport } from '../../transport/client/receiver.js';

export const ROOM_PROCESSOR = 'celt-stream-room';
export const RECORDER_PROCESSOR = 'celt-stream-recorder';

export interface Level {
  readonly id: number;
  readonly db: number;
}

/** From the page. `network` brings the port to the network worker. */
export type AudioCommand =
  | { readonly type: 'network' | 'close' }
  | { readonly type: 'mute'; readonly muted: boolean }
  | { readonly type: 'fader'; readonly id: number; readonly setting: FaderSetting };

/** From the network worker: an RTP packet, a change in the room, or the end of a connection. */
export type NetworkDelivery = ArrayBuffer | ServerMessage | { readonly type: 'closed' };

/** To the page, ten times a second. */
export interface AudioStatus {
  /** The peak of what we send. */
  readonly inputDb: number;
  readonly levels: readonly Level[];
  readonly streams: readonly StreamReport[];
}
