import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Take, TakeList } from '../../client/admin-api.js';
import type { RoomClient } from '../../client/room-client.js';
import { Button, Confirm, Fold, SquareButton } from '../controls.js';
import { asSentence, byteSize, clockTime, dateAndTime } from '../format.js';
import { Problem } from '../problem.js';

/** The link is made only for the click, so that the token in it cannot be copied from the page by mistake. */
const download = (href: string): void => Object.assign(document.createElement('a'), { href, download: '' }).click();

function describeTake({ state, seconds, tracks, bytes }: Take): string {
  if (state === 'recording') return 'Being recorded';
  const count = `${tracks.length} ${tracks.length === 1 ? 'track' : 'tracks'}`;
  return `${clockTime(seconds)} · ${count} · ${byteSize(bytes)}${state === 'interrupted' ? ' · interrupted' : ''}`;
}

function TakeRow({ room, take, onDelete }: { room: RoomClient; take: Take; onDelete: () => void }): VNode {
  const [asking, setAsking] = useState(false);
  const when = dateAndTime(take.startedAt);
  const disabled = take.state === 'recording';

  function onAnswer(confirmed: boolean): void {
    setAsking(false);
    if (confirmed) onDelete();
  }

  return (
    <li>
      <p>
        {when}
        <small>{describeTake(take)}</small>
        {take.message && <small>{asSentence(take.message)}</small>}
      </p>
      <SquareButton
        label={`Download the take of ${when}`}
        icon="download"
        {...{ disabled }}
        onClick={() => download(room.api.archiveUrl(take.id))}
      />
      <SquareButton
        label={`Delete the take of ${when}`}
        icon="trash"
        {...{ disabled }}
        onClick={() => setAsking(true)}
      />
      {asking && (
        <Confirm title={`Delete the take of ${when}?`} action="Delete" onAnswer={onAnswer}>
          All its tracks are deleted from the server, for good.
        </Confirm>
      )}
    </li>
  );
}

/** What a host can do about the whole room. */
export function HostTools({ room }: { room: RoomClient }): VNode {
  const { api } = room;
  const { locked, recording } = room.state;
  const [open, setOpen] = useState(false);
  const [list, setList] = useState<TakeList>();
  const [error, setError] = useState<Error>();
  const [requests, setRequests] = useState(0);
  useEffect(() => {
    let wanted = open;
    if (open) api.takes().then((latest) => wanted && setList(latest), setError);
    return () => void (wanted = false);
  }, [open, recording, requests]);

  function follow(request: Promise<unknown>): void {
    setError(undefined);
    void request.catch(setError).then(() => setRequests((count) => count + 1));
  }

  return (
    <Fold title="Host" onToggle={setOpen}>
      {error && <Problem error={error} title="That did not work" />}
      <div class="wrap">
        {list?.available && (
          <Button
            icon={recording ? 'stop' : 'record'}
            kind={recording ? 'danger' : undefined}
            onClick={() => follow(recording ? api.stopRecording() : api.startRecording())}
          >
            {recording ? 'Stop recording' : 'Record the room'}
          </Button>
        )}
        <Button icon="lock" pressed={locked} onClick={() => room.lock(!locked)}>
          Lock
        </Button>
        <Button icon="microphoneOff" onClick={() => room.muteAll()}>
          Mute all
        </Button>
        <Button icon="microphone" onClick={() => room.muteAll(false)}>
          Let all talk
        </Button>
      </div>
      {list && list.takes.length > 0 && (
        <ul class="takes" aria-label="Takes">
          {list.takes.map((take) => (
            <TakeRow key={take.id} {...{ room, take }} onDelete={() => follow(api.deleteTake(take.id))} />
          ))}
        </ul>
      )}
      {list && (
        <p class="hint">
          {list.available
            ? 'A take has a track for each talker, and everybody is told while it runs. celt-stream export makes WAV files of it.'
            : 'To record, start the server with --record-dir.'}
        </p>
      )}
    </Fold>
  );
}
