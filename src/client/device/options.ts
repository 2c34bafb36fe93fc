import type { DeviceRequest } from '../../../platform/sound/device.js';
import { RoomError } from '../../../transport/protocol/errors.js';

export const MONITOR_MODES = ['off', 'direct', 'room'] as const;
export const PERIODS = { min: 16, max: 8192 } as const;

export interface DeviceOptions {
  /**
   * A sound card in place of the stream: `jack`, `default`, or a name from `listDevices`. The defaults are then UDP, the
   * `music` buffer, and the card's rate and period.
   */
  readonly device?: string | undefined;
  /** Plays on this one, and only records from `device`. Not for JACK. */
  readonly outputDevice?: string | undefined;
  /** The card's channels, counted from 1. By default the first one or two inputs, and the first two outputs. */
  readonly inputChannels?: readonly number[] | undefined;
  readonly outputChannels?: readonly number[] | undefined;
  /** Samples in each of the card's cycles: 128 by default. JACK's server sets its own. */
  readonly period?: number | undefined;
  /** False leaves JACK's ports unconnected. */
  readonly connect?: boolean | undefined;
  /** Hearing ourselves: `direct`ly from the input, or through the `room` as the others do. `off` by default. */
  readonly monitor?: (typeof MONITOR_MODES)[number] | undefined;
}

export const DEVICE_OPTIONS = Object.keys({
  device: true,
  outputDevice: true,
  inputChannels: true,
  outputChannels: true,
  period: true,
  connect: true,
  monitor: true,
} satisfies Record<keyof DeviceOptions, true>);

function demand(holds: boolean, message: string): void {
  if (!holds) throw new RoomError('BAD_REQUEST', message);
}

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isChannelList = (value: unknown): boolean =>
  Array.isArray(value) && value.length > 0 && value.every((channel) => Number.isInteger(channel) && channel >= 1);

/** Checks the options. Undefined if they name no device. `query` has the join's other settings. */
export function resolveDeviceRequest(options: DeviceOptions, query: URLSearchParams): DeviceRequest | undefined {
  const { device, outputDevice, inputChannels, outputChannels, period, connect = true, monitor = 'off' } = options;
  demand(MONITOR_MODES.includes(monitor), `monitor must be ${MONITOR_MODES.join(', ')}`);
  if (device === undefined) {
    const stray = Object.entries({ outputDevice, inputChannels, outputChannels, period }).find(([, value]) => value);
    demand(!stray && monitor !== 'direct', `${stray?.[0] ?? 'direct monitoring'} needs a device`);
    return undefined;
  }
  demand(isName(device) && isName(outputDevice ?? device), 'a device is "jack", "default" or a name');
  demand(
    outputDevice === undefined || (device === 'jack') === (outputDevice === 'jack'),
    'JACK cannot be combined with another device',
  );
  for (const [name, list = [1]] of Object.entries({ inputChannels, outputChannels })) {
    demand(isChannelList(list), `${name} must be a list of channel numbers, counted from 1`);
  }
  demand(
    period === undefined || (Number.isInteger(period) && period >= PERIODS.min && period <= PERIODS.max),
    `the period must be from ${PERIODS.min} to ${PERIODS.max} samples`,
  );
  const [captures, plays] = [query.get('talk') !== 'false', query.get('listen') !== 'false'];
  demand(captures || plays, 'a client with a device must talk or listen');
  const sampleRate = query.has('sampleRate') ? Number(query.get('sampleRate')) : undefined;
  const channels = Number(query.get('channels') ?? 1);
  return {
    device,
    outputDevice,
    inputChannels,
    outputChannels,
    period,
    connect,
    captures,
    plays,
    sampleRate,
    channels,
  };
}
