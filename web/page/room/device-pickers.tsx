import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { canChooseSpeaker } from '../../client/devices.js';
import { Icon } from '../icons.js';
import { NO_MICROPHONE, type SettingsProps } from './settings.js';

/** Browsers name the devices only once a microphone has been allowed, so the list is read again with each new one. */
function useDevices(track: MediaStreamTrack | undefined): MediaDeviceInfo[] {
  const [devices, setDevices] = useState<MediaDeviceInfo[]>([]);
  useEffect(() => {
    if (!isSecureContext) return undefined;
    const { mediaDevices } = navigator;
    const list = (): void => void mediaDevices.enumerateDevices().then(setDevices);
    list();
    mediaDevices.addEventListener('devicechange', list);
    return () => mediaDevices.removeEventListener('devicechange', list);
  }, [track]);
  return devices.filter(({ deviceId }) => deviceId !== '' && deviceId !== 'default');
}

interface PickerProps {
  readonly label: string;
  readonly options: readonly (readonly [id: string, name: string])[];
  readonly value: string;
  readonly onChange: (id: string) => void;
}

function Picker({ label, options, value, onChange }: PickerProps): VNode {
  const known = options.some(([id]) => id === value);
  return (
    <label class="field">
      <span class="label">{label}</span>
      <select value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {[...options, ...(known ? [] : [[value, 'The one used last time']])].map(([id, name]) => (
          <option key={id} value={id}>
            {name}
          </option>
        ))}
      </select>
      <Icon name="chevron" />
    </label>
  );
}

interface DevicePickersProps extends SettingsProps {
  readonly track?: MediaStreamTrack | undefined;
  readonly mayTalk: boolean;
}

export function DevicePickers({ settings, onChange, track, mayTalk }: DevicePickersProps): VNode {
  const devices = useDevices(track);
  const optionsOf = (kind: MediaDeviceKind): [string, string][] => [
    ['', 'System default'],
    ...devices
      .filter((device) => device.kind === kind)
      .map(({ deviceId, label }, index): [string, string] => [deviceId, label || `Device ${index + 1}`]),
  ];
  return (
    <div class="pair">
      {mayTalk && (
        <Picker
          label="Microphone"
          options={[...optionsOf('audioinput'), [NO_MICROPHONE, 'No microphone']]}
          value={settings.microphone}
          onChange={(microphone) => onChange({ microphone })}
        />
      )}
      <Picker
        label="Output"
        options={canChooseSpeaker() ? optionsOf('audiooutput') : [['', 'System default']]}
        value={settings.speaker}
        onChange={(speaker) => onChange({ speaker })}
      />
    </div>
  );
}
