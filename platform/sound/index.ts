import type { DeviceInfo, DeviceRequest, SoundDevice } from './device.js';
import { JackDevice } from './jack.js';
import { findCards, initializePortAudio } from './portaudio-library.js';
import { PortAudioDevice } from './portaudio.js';

export interface DeviceList {
  readonly devices: DeviceInfo[];
  /** Why a sound system could not be asked, and what to do about it. */
  readonly problems: string[];
}

/** Throws `DEVICE_UNAVAILABLE`. */
export const openDevice = (request: DeviceRequest): SoundDevice =>
  request.device === 'jack' ? new JackDevice(request) : new PortAudioDevice(request);

async function listJack(): Promise<DeviceInfo[]> {
  const jack = new JackDevice({ device: 'jack', channels: 1, captures: false, plays: false, connect: false });
  const info = jack.describe();
  await jack.close();
  return [info];
}

function listCards(): DeviceInfo[] {
  const portAudio = initializePortAudio();
  const cards = findCards(portAudio);
  portAudio.terminate();
  return cards.map(({ name, system, inputs, outputs, sampleRate }) => ({ name, system, inputs, outputs, sampleRate }));
}

/** The sound devices that `joinRoom` can use. Asking the drivers may hold up the calling thread for a second. */
export async function listDevices(): Promise<DeviceList> {
  const devices: DeviceInfo[] = [];
  const problems = new Set<string>();
  for (const list of [listJack, listCards]) {
    try {
      devices.push(...(await list()));
    } catch (error) {
      problems.add((error as Error).message);
    }
  }
  return { devices, problems: [...problems] };
}
