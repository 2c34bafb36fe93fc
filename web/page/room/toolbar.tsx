import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { RoomClient } from '../../client/room-client.js';
import { Button } from '../controls.js';
import { useKeys } from '../keys.js';

const TONE_HZ = 440;
const TONE_GAIN = 0.1;
const TONE_FADE_SECONDS = 0.01;

/** Sends a tone into the room, and returns the way to stop it. */
function startTone({ context, node }: RoomClient): () => void {
  const oscillator = new OscillatorNode(context, { frequency: TONE_HZ });
  const level = new GainNode(context, { gain: 0 });
  oscillator.connect(level).connect(node);
  oscillator.onended = () => level.disconnect();
  oscillator.start();
  level.gain.setTargetAtTime(TONE_GAIN, context.currentTime, TONE_FADE_SECONDS);
  return () => {
    level.gain.setTargetAtTime(0, context.currentTime, TONE_FADE_SECONDS);
    oscillator.stop(context.currentTime + 10 * TONE_FADE_SECONDS);
  };
}

interface ToolbarProps {
  readonly room: RoomClient;
  readonly muted: boolean;
  readonly onMute: (muted: boolean) => void;
  readonly onLeave: () => void;
}

export function Toolbar({ room, muted, onMute, onLeave }: ToolbarProps): VNode {
  const [hearing, setHearing] = useState(false);
  const [tone, setTone] = useState(false);
  const disabled = !room.welcome.talk;
  const toolbar = useKeys<HTMLDivElement>(disabled ? {} : { m: () => onMute(!muted) });
  useEffect(() => room.setFader(room.id, { gain: hearing ? 1 : 0 }), [hearing]);
  useEffect(() => (tone ? startTone(room) : undefined), [tone]);
  return (
    <div ref={toolbar} class="toolbar" role="group" aria-label="Your audio">
      <Button
        icon={muted ? 'microphoneOff' : 'microphone'}
        kind={muted ? 'danger' : undefined}
        {...{ disabled }}
        pressed={muted}
        onClick={() => onMute(!muted)}
      >
        Mute{!disabled && <kbd aria-hidden="true">M</kbd>}
      </Button>
      <Button icon="headphones" {...{ disabled }} pressed={hearing} onClick={() => setHearing(!hearing)}>
        Hear yourself
      </Button>
      <Button icon="tone" {...{ disabled }} pressed={tone} onClick={() => setTone(!tone)}>
        Test tone
      </Button>
      <Button icon="leave" kind="danger" onClick={onLeave}>
        Leave
      </Button>
    </div>
  );
}
