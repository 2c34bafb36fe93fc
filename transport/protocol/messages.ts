// The text messages of a room's WebSocket. docs/protocol.md describes them for authors of other clients.
import { RoomError } from './errors.js';
import type { Reception } from '../playout/jitter-buffer.js';
import { type FaderSetting, MAX_GAIN } from '../../dsp/mixer.js';
import type { StreamFormat } from '../codecs/stream-format.js';

export const PROTOCOL_VERSION = 1;
export const MAX_CONTROL_BYTES = 4096;
export const ROOM_MODES = ['mix', 'relay'] as const;
export type RoomMode = (typeof ROOM_MODES)[number];

export interface ParticipantInfo {
  /** In a relay room, also the SSRC of this participant's packets. */
  readonly id: number;
  readonly name: string;
  readonly transport: 'websocket' | 'udp' | 'http';
  readonly format: StreamFormat;
  /** False for somebody who only listens. */
  readonly talk: boolean;
  readonly muted: boolean;
}

export interface ParticipantStats extends Reception {
  readonly id: number;
  /** Round trip to the server; null until measured, and for a participant without a WebSocket. */
  readonly rttMs: number | null;
  /** Frames that this participant was too slow to take. */
  readonly dropped: number;
}

export interface SrtpKeys {
  readonly suite: 'AES_CM_128_HMAC_SHA1_80';
  /** Master key and salt in base64, for what the participant sends and for what it receives. */
  readonly sendKey: string;
  readonly receiveKey: string;
}

export interface Welcome {
  readonly type: 'welcome';
  readonly id: number;
  readonly protocol: number;
  readonly room: string;
  readonly mode: RoomMode;
  readonly format: StreamFormat;
  readonly talk: boolean;
  readonly ssrc: number;
  readonly payloadType: number;
  readonly redundancyPayloadType: number;
  readonly redundancy: number;
  /** The server mixes this far ahead, so a mixed frame leaves that much sooner than a captured one could. */
  readonly mixAheadMs: number;
  /** Everybody in the room, the newcomer included. */
  readonly participants: readonly ParticipantInfo[];
  /** Where audio goes, if not over the WebSocket. */
  readonly udp?: { readonly host: string; readonly port: number; readonly srtp?: SrtpKeys };
  /** The room's URL at several nodes, without a query, for when the first URL no longer answers. */
  readonly fallbacks?: readonly string[];
}

export type ServerMessage =
  | Welcome
  | { readonly type: 'joined'; readonly participant: ParticipantInfo }
  | { readonly type: 'left'; readonly id: number }
  | { readonly type: 'muted'; readonly id: number; readonly muted: boolean }
  | { readonly type: 'levels'; readonly levels: readonly { readonly id: number; readonly db: number }[] }
  | { readonly type: 'stats'; readonly participants: readonly ParticipantStats[] }
  // The connection goes on after a warning, and ends after an error.
  | { readonly type: 'warning' | 'error'; readonly code: string; readonly message: string };

export type ClientMessage =
  | { readonly type: 'mute'; readonly muted: boolean; readonly id?: number }
  | ({ readonly type: 'fader'; readonly id: number } & FaderSetting)
  | ({ readonly type: 'report' } & Reception);

function parseObject(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    if (typeof value === 'object' && value !== null && 'type' in value) return value;
  } catch {
    // Reported below, like any other text that is not a message.
  }
  throw new RoomError('BAD_MESSAGE', 'a text message must be a JSON object with a "type"; send audio as binary');
}

function numberIn(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && value >= min && value <= max) return value;
  throw new RoomError('BAD_MESSAGE', `"${name}" must be a number from ${min} to ${max}`);
}

const idOf = (value: unknown): number => numberIn('id', value, 0, 2 ** 31);

/** Fills in a fader's defaults, and throws if a value is out of range. */
export const resolveFader = ({ gain, pan }: { gain?: unknown; pan?: unknown }): FaderSetting => ({
  gain: numberIn('gain', gain ?? 1, 0, MAX_GAIN),
  pan: numberIn('pan', pan ?? 0, -1, 1),
});

/** Returns a well-formed message without any unknown fields, or throws a `RoomError` that names the fault. */
export function parseClientMessage(text: string): ClientMessage {
  const fields = parseObject(text);
  switch (fields.type) {
    case 'mute': {
      const muted = fields.muted ?? true;
      if (typeof muted !== 'boolean') throw new RoomError('BAD_MESSAGE', '"muted" must be true or false');
      return fields.id === undefined ? { type: 'mute', muted } : { type: 'mute', muted, id: idOf(fields.id) };
    }
    case 'fader':
      return { type: 'fader', id: idOf(fields.id), ...resolveFader(fields) };
    case 'report':
      return {
        type: 'report',
        jitterMs: numberIn('jitterMs', fields.jitterMs, 0, 60000),
        loss: numberIn('loss', fields.loss, 0, 1),
        bufferMs: numberIn('bufferMs', fields.bufferMs, 0, 60000),
      };
    default:
      throw new RoomError('BAD_MESSAGE', '"type" must be mute, fader or report');
  }
}

/** A client takes its server's word for the fields, and must pass over types that it does not know. */
export const parseServerMessage = (text: string): ServerMessage => parseObject(text) as ServerMessage;

/** What a room's name may be, as JSON Schema. */
export const ROOM_NAME = { minLength: 1, maxLength: 64, pattern: '^[^\\p{Cc}/*]*$' } as const;
