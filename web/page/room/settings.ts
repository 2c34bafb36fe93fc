import type { RoomMode } from '../../../transport/protocol/messages.js';
import type { MicrophoneChoice, Preset } from '../../client/options.js';
import { claimsOf, linkParameter } from '../link.js';

export const NO_MICROPHONE = 'none';
const STORAGE_KEY = 'celt-stream';

export interface Settings {
  readonly name: string;
  readonly room: string;
  readonly token: string;
  readonly preset: Preset;
  readonly mode: RoomMode | undefined;
  /** Device ids; '' is the system's choice. */
  readonly microphone: string;
  readonly speaker: string;
  readonly stereoInput: boolean;
}

function stored(): Partial<Record<keyof Settings, unknown>> {
  try {
    return { ...(JSON.parse(localStorage.getItem(STORAGE_KEY) ?? '{}') as object) };
  } catch {
    return {};
  }
}

/** The link wins over what was chosen last time. */
export function initialSettings(): Settings {
  const last = stored();
  const text = (value: unknown): string => (typeof value === 'string' ? value : '');
  const token = linkParameter('token') ?? '';
  const mode = linkParameter('mode');
  return {
    name: linkParameter('name') ?? text(last.name),
    room: linkParameter('room') ?? claimsOf(token).room ?? 'lobby',
    token,
    preset: (linkParameter('preset') ?? last.preset) === 'music' ? 'music' : 'speech',
    mode: mode === 'mix' || mode === 'relay' ? mode : undefined,
    microphone: text(last.microphone),
    speaker: text(last.speaker),
    stereoInput: last.stereoInput === true,
  };
}

/** Never the token. */
export function storeSettings({ name, preset, microphone, speaker, stereoInput }: Settings): void {
  try {
    const device = microphone === NO_MICROPHONE ? '' : microphone;
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ name, preset, microphone: device, speaker, stereoInput }));
  } catch {
    // Storage is turned off, and the form starts empty next time.
  }
}

export function microphoneOf({ microphone, stereoInput }: Settings): MicrophoneChoice {
  if (microphone === NO_MICROPHONE) return false;
  return { channelCount: stereoInput ? 2 : 1, ...(microphone && { deviceId: { exact: microphone } }) };
}

export interface SettingsProps {
  readonly settings: Settings;
  readonly onChange: (change: Partial<Settings>) => void;
}
