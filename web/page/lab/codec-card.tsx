import type { VNode } from 'preact';
import { FRAME_SIZES, PROFILES } from '../../../codec/format.js';
import { Card, Choice, Slider } from '../controls.js';
import type { CodecSettings } from './round-trip.js';

/** In kbit/s. Every format of the lab takes them all. */
const BITRATES = [16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 256, 320];
const MAX_LOSS_PERCENT = 30;

export const FIRST_SETTINGS: CodecSettings = { profile: 'plus', frameSize: 256, bitrate: 96000, loss: 0 };

interface CodecCardProps {
  readonly settings: CodecSettings;
  readonly onChange: (settings: CodecSettings) => void;
}

export function CodecCard({ settings, onChange }: CodecCardProps): VNode {
  const change = (part: Partial<CodecSettings>): void => onChange({ ...settings, ...part });
  const percent = Math.round(100 * settings.loss);
  return (
    <Card title="Codec">
      <div class="fields">
        <Choice
          label="Profile"
          options={PROFILES.map((profile) => [profile, profile[0].toUpperCase() + profile.slice(1)])}
          value={settings.profile}
          onChange={(profile) => change({ profile })}
        />
        <Choice
          label="Frame size, in samples"
          options={FRAME_SIZES.map((size) => [size, size])}
          value={settings.frameSize}
          onChange={(frameSize) => change({ frameSize })}
        />
        <Slider
          label="Bitrate"
          text={`${settings.bitrate / 1000} kbit/s`}
          {...{ min: 0, max: BITRATES.length - 1, value: BITRATES.indexOf(settings.bitrate / 1000) }}
          onChange={(index) => change({ bitrate: 1000 * BITRATES[index] })}
        />
        <Slider
          label="Packet loss"
          text={`${percent}%`}
          {...{ min: 0, max: MAX_LOSS_PERCENT, value: percent, rest: 0 }}
          onChange={(value) => change({ loss: value / 100 })}
        />
      </div>
    </Card>
  );
}
