import {
  BUFFER_PRESETS,
  type BufferPreset,
  MAX_BUFFER_MS,
  PRESET_TUNINGS,
} from '../../../transport/playout/buffer-policy.js';
import { ROOM_MODES, type RoomMode } from '../../../transport/protocol/messages.js';
import { INPUT_CHANNELS, type InputChannel, type JoinOptions, type Preset } from '../../client/options.js';
import { claimsOf, linkParameter, mayTalk } from '../link.js';
import { readStored, store } from '../storage.js';

export const NO_MICROPHONE = 'none';
export const INPUT_GAIN_RANGE_DB = 24;
export const BITRATES = [64_000, 96_000, 128_000, 192_000, 256_000];
/** How many are heard at once in a room that the speech preset opens. */
const MEETING_SPEAKERS = 4;

/** What holds for as long as one connection does. */
export interface ConnectionSettings {
  readonly buffer: BufferPreset;
  readonly maxBufferMs: number | undefined;
  readonly serverBuffer: BufferPreset;
  readonly serverMaxBufferMs: number | undefined;
  /** Undefined lets it follow the network. */
  readonly bitrate: number | undefined;
}

export interface Settings extends ConnectionSettings {
  readonly name: string;
  readonly room: string;
  readonly token: string;
  readonly preset: Preset;
  readonly mode: RoomMode | undefined;
  /** Whether to join muted. */
  readonly muted: boolean;
  /** Device ids; '' is the system's choice. */
  readonly microphone: string;
  readonly speaker: string;
  readonly inputChannel: InputChannel;
  readonly inputGainDb: number;
}

export interface SettingsProps<Part = Settings> {
  readonly settings: Part;
  readonly onChange: (change: Partial<Part>) => void;
}

const text = (value: unknown): string => (typeof value === 'string' ? value : '');
const oneOf = <Value>(values: readonly Value[], value: unknown): Value | undefined =>
  values.find((known) => known === value);
const within = (value: unknown, min: number, max: number): number | undefined =>
  typeof value === 'number' && value >= min && value <= max ? value : undefined;

/** The link wins over what was chosen last time. */
export function initialSettings(): Settings {
  const last = readStored('localStorage');
  const token = linkParameter('token') ?? '';
  return {
    name: linkParameter('name') ?? text(last.name),
    room: linkParameter('room') ?? claimsOf(token).room ?? 'lobby',
    token,
    preset: (linkParameter('preset') ?? last.preset) === 'music' ? 'music' : 'speech',
    mode: oneOf(ROOM_MODES, linkParameter('mode')),
    muted: (linkParameter('muted') ?? String(last.muted)) === 'true',
    microphone: text(last.microphone),
    speaker: text(last.speaker),
    // Earlier versions of the page stored `stereoInput`.
    inputChannel: oneOf(INPUT_CHANNELS, last.inputChannel) ?? (last.stereoInput === true ? 'stereo' : 'mono'),
    inputGainDb: within(last.inputGainDb, -INPUT_GAIN_RANGE_DB, INPUT_GAIN_RANGE_DB) ?? 0,
    buffer: oneOf(BUFFER_PRESETS, last.buffer) ?? 'balanced',
    maxBufferMs: within(last.maxBufferMs, 1, MAX_BUFFER_MS),
    serverBuffer: oneOf(BUFFER_PRESETS, last.serverBuffer) ?? 'balanced',
    serverMaxBufferMs: within(last.serverMaxBufferMs, 1, MAX_BUFFER_MS),
    bitrate: oneOf(BITRATES, last.bitrate),
  };
}

/** Never the token, nor what belongs to one room. */
export function storeSettings(settings: Settings): void {
  const microphone = settings.microphone === NO_MICROPHONE ? '' : settings.microphone;
  store('localStorage', { ...settings, microphone, token: undefined, room: undefined, mode: undefined });
}

/** A device's id, true for the default one, or false for none. */
export const microphoneOf = ({ microphone }: Settings): string | boolean =>
  microphone !== NO_MICROPHONE && (microphone || true);

export function joinOptionsOf(settings: Settings): JoinOptions {
  const { preset, mode, token, muted, inputChannel, buffer, maxBufferMs, serverBuffer, bitrate } = settings;
  return {
    ...{ preset, mode, muted, inputChannel, buffer, maxBufferMs, serverBuffer, bitrate },
    ...(preset === 'music' ? { preferredMode: 'relay' } : { speakers: MEETING_SPEAKERS }),
    // Left out, it would be the limit of our own buffer.
    serverMaxBufferMs: settings.serverMaxBufferMs ?? PRESET_TUNINGS[serverBuffer].defaultMaxMs,
    name: settings.name.trim(),
    token: token || undefined,
    microphone: mayTalk(token) && microphoneOf(settings),
    webrtc: linkParameter('webrtc') !== 'false',
    keepAwake: true,
  };
}
