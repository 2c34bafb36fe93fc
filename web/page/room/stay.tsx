import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { StreamFormat } from '../../../transport/codecs/stream-format.js';
import type { RoomClient } from '../../client/room-client.js';
import { Button, Card, Notice } from '../controls.js';
import { codeOf, Problem } from '../problem.js';
import { DelayCard } from './delay-card.js';
import { DevicePickers } from './device-pickers.js';
import { Invitation } from './invitation.js';
import { People } from './people.js';
import { microphoneOf, NO_MICROPHONE, type Settings, type SettingsProps } from './settings.js';
import { Toolbar } from './toolbar.js';

const REDRAWING_EVENTS = ['joined', 'left', 'muted', 'stats', 'reconnecting', 'reconnected'] as const;

function describeFormat(format: StreamFormat): string {
  const bitrate = 'bitrate' in format ? `${Math.round(format.bitrate / 1000)} kbit/s` : format.codec;
  return `${bitrate} · ${format.frameSize}-sample frames`;
}

interface StayProps extends SettingsProps {
  readonly room: RoomClient;
  readonly onLeave: () => void;
}

/** The page while in a room. It is redrawn about once a second; the meters look after themselves. */
export function Stay({ room, settings, onChange, onLeave }: StayProps): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  const [, setRedraws] = useState(0);
  const [warning, setWarning] = useState<Error>();
  const [muted, setMuted] = useState(false);
  const redraw = (): void => setRedraws((count) => count + 1);
  const { welcome, context } = room;

  function warn(error: unknown): void {
    const code = codeOf(error as Error);
    if (code.startsWith('MICROPHONE_')) onChange({ microphone: NO_MICROPHONE });
    if (code === 'SPEAKER_FAILED') onChange({ speaker: '' });
    setWarning(error as Error);
  }

  function changeDevices(change: Partial<Settings>): void {
    onChange(change);
    setWarning(undefined);
    if ('microphone' in change) room.setMicrophone(microphoneOf({ ...settings, ...change })).then(redraw, warn);
    if (change.speaker !== undefined) room.setSpeaker(change.speaker).catch(warn);
  }

  useLayoutEffect(() => {
    for (const name of REDRAWING_EVENTS) room.on(name, redraw);
    room.on('warning', warn);
    context.onstatechange = redraw;
    if (settings.speaker) room.setSpeaker(settings.speaker).catch(warn);
    heading.current?.focus({ preventScroll: true });
  }, [room]);
  useLayoutEffect(() => room.mute(muted), [muted]);

  return (
    <div class="stay">
      <div class="stay-head">
        <div>
          <h1 ref={heading} tabIndex={-1}>
            <bdi>{welcome.room}</bdi>
          </h1>
          <p class="facts">
            <span class={`status ${room.connected ? 'good' : 'bad'}`} role="status">
              {room.connected ? 'Connected' : 'Reconnecting'}
            </span>
            <span>{welcome.mode === 'mix' ? 'Mixed' : 'Relayed'}</span>
            <span>{describeFormat(welcome.format)}</span>
          </p>
        </div>
        <Toolbar {...{ room, muted, onLeave }} onMute={setMuted} />
      </div>
      {!room.connected && (
        <Notice tone="warning" title="The connection was lost">
          Reconnecting by itself. Your mute and faders are kept.
        </Notice>
      )}
      {context.state !== 'running' && context.state !== 'closed' && (
        <Notice
          tone="warning"
          title="The browser has paused the sound"
          action={<Button onClick={() => void context.resume()}>Resume</Button>}
        >
          Nothing is heard or sent until you resume it.
        </Notice>
      )}
      {warning && (
        <Problem
          error={warning}
          title="The server dropped something"
          action={<Button onClick={() => setWarning(undefined)}>Dismiss</Button>}
        />
      )}
      <div class="columns">
        <People {...{ room, muted }} />
        <DelayCard room={room} />
        <Invitation room={welcome.room} preset={settings.preset} token={settings.token} />
        <Card title="Devices">
          <DevicePickers settings={settings} onChange={changeDevices} track={room.microphone} mayTalk={welcome.talk} />
        </Card>
      </div>
    </div>
  );
}
