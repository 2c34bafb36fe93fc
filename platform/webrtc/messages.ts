// What the server and its gateway process tell each other. Audio does not come this way.
import type { SrtpKeys } from '../../transport/protocol/messages.js';
import type { Address } from '../udp/socket.js';
import type { Credentials } from './offer.js';

export interface GatewaySettings {
  /** The IP address to bind to. */
  readonly host: string;
  /** The first of these that is free is taken. 0 stands for any. */
  readonly ports: readonly number[];
  readonly realtime: boolean;
}

/** A participant's way into its room. */
export interface RoomAccess extends Address {
  readonly keys: SrtpKeys;
  readonly ssrc: number;
  /** The SRTP rollover count to begin with: above any that an earlier connection has used with these keys. */
  readonly rollover: number;
}

export interface TrackSettings {
  /** As the peer knows them. */
  readonly payloadType: number;
  readonly audioLevelId: number | undefined;
  readonly ssrc: number;
  /** The longest that the room may go without a packet. */
  readonly keepaliveMs: number;
}

export interface PeerSettings {
  readonly credentials: Credentials;
  readonly room: RoomAccess;
  /** For an Opus track. Without it, the peer has a data channel. */
  readonly track?: TrackSettings | undefined;
}

export type GatewayCommand =
  | ({ readonly type: 'start' } & GatewaySettings)
  | ({ readonly type: 'open'; readonly id: number } & PeerSettings)
  | { readonly type: 'close'; readonly id: number };

export type GatewayReport =
  | { readonly type: 'listening'; readonly port: number }
  // `lasting` if trying again cannot help.
  | { readonly type: 'failed'; readonly reason: string; readonly lasting: boolean }
  | { readonly type: 'opened'; readonly id: number; readonly credentials: Credentials }
  | { readonly type: 'rollover'; readonly id: number; readonly count: number }
  | { readonly type: 'closed'; readonly id: number; readonly reason: string };
