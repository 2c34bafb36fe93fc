import type { VNode } from 'preact';
import type { RoomClient } from '../../client/room-client.js';
import { Button, Notice } from '../controls.js';
import { codeOf, Problem } from '../problem.js';

interface StayNoticesProps {
  readonly room: RoomClient;
  readonly mutedByHost: boolean;
  readonly warning: Error | undefined;
  readonly onDismiss: () => void;
}

export function StayNotices({ room, mutedByHost, warning, onDismiss }: StayNoticesProps): VNode {
  const { context } = room;
  // Another host may have muted this one, who can lift that only along with everybody's.
  const lift = room.welcome.admin && <Button onClick={() => room.muteAll(false)}>Let all talk</Button>;
  return (
    <>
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
      {mutedByHost && (
        <Notice tone="warning" title="A host has muted you" action={lift}>
          Nobody hears you until a host lets you talk. You can still write in the chat.
        </Notice>
      )}
      {warning && (
        <Problem
          error={warning}
          title={codeOf(warning) === 'RECORDING_FAILED' ? 'The recording has ended' : 'The server refused something'}
          action={<Button onClick={onDismiss}>Dismiss</Button>}
        />
      )}
    </>
  );
}

/** Stays in sight while the page scrolls. It is always there, since screen readers announce only a change within it. */
export const RecordingSign = ({ on }: { on: boolean }): VNode => (
  <div class="recording" role="status">
    {on && <p>This room is being recorded</p>}
  </div>
);
