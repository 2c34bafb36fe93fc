import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ParticipantInfo } from '../../../transport/protocol/messages.js';
import type { RoomClient } from '../../client/room-client.js';
import { Button, Confirm } from '../controls.js';
import { decibelsOf, gainOf, SharedGainSlider } from './gain-slider.js';
import { isolatedNameOf, nameOf } from './names.js';

const CONSEQUENCES = {
  Remove: 'They can join again with their link, unless you lock the room.',
  Ban: 'They are removed, and their link stops working for everybody who has it. Others who are in the room stay.',
};

interface ModerationProps {
  readonly room: RoomClient;
  readonly person: ParticipantInfo;
  /** A ban is on a token, so it takes a server that has them. */
  readonly mayBan: boolean;
}

/** What a host can do about one participant. */
export function Moderation({ room, person, mayBan }: ModerationProps): VNode {
  const [asked, setAsked] = useState<keyof typeof CONSEQUENCES>();
  const { id, talk, gain = 1, pinned = false, mutedByAdmin = false } = person;
  const isOther = id !== room.id;

  function onAnswer(confirmed: boolean): void {
    if (confirmed) room.remove(id, { ban: asked === 'Ban' });
    setAsked(undefined);
  }

  return (
    <div class="panel moderation" role="group" aria-label={`Host's controls for ${nameOf(person)}`}>
      {talk && (
        <SharedGainSlider label="Level for all" db={decibelsOf(gain)} onChange={(db) => room.setGain(id, gainOf(db))} />
      )}
      <div class="wrap">
        {talk && isOther && (
          <Button pressed={mutedByAdmin} onClick={() => room.mute(!mutedByAdmin, id)}>
            Mute for all
          </Button>
        )}
        {talk && room.state.speakers !== null && (
          <Button pressed={pinned} onClick={() => room.pin(id, !pinned)}>
            Pin
          </Button>
        )}
        {isOther && (
          <Button kind="danger" onClick={() => setAsked('Remove')}>
            Remove
          </Button>
        )}
        {isOther && mayBan && (
          <Button kind="danger" onClick={() => setAsked('Ban')}>
            Ban
          </Button>
        )}
      </div>
      {asked && (
        <Confirm title={`${asked} ${isolatedNameOf(person)}?`} action={asked} onAnswer={onAnswer}>
          {CONSEQUENCES[asked]}
        </Confirm>
      )}
    </div>
  );
}
