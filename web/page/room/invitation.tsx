import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Invitation as GuestToken } from '../../client/admin-api.js';
import type { RoomClient } from '../../client/room-client.js';
import { Button, Card, Checkbox } from '../controls.js';
import { dateAndTime } from '../format.js';
import { invitationTo, isLocalAddress, isShareable } from '../link.js';
import { codeOf, Problem } from '../problem.js';
import type { Settings } from './settings.js';

const COPIED_MS = 2000;

function LinkField({ link }: { link: string }): VNode {
  const field = useRef<HTMLInputElement>(null);
  const [copied, setCopied] = useState(false);
  const select = (): void => field.current?.select();
  useEffect(() => {
    const timer = setTimeout(() => setCopied(false), COPIED_MS);
    return () => clearTimeout(timer);
  }, [copied]);
  return (
    <div class="inline">
      <input ref={field} readOnly aria-label="Invitation link" value={link} onFocus={select} />
      <Button
        icon={copied ? 'check' : 'copy'}
        disabled={!link}
        onClick={() => void navigator.clipboard.writeText(link).then(() => setCopied(true), select)}
      >
        {copied ? 'Copied' : 'Copy'}
      </Button>
    </div>
  );
}

function remarkOn(room: RoomClient, usual: string): string {
  if (room.state.locked) return 'The room is locked, so this link lets nobody in for now.';
  return isLocalAddress()
    ? 'This address works only on this computer. To invite others, start the server with --share.'
    : usual;
}

interface InvitationProps {
  readonly room: RoomClient;
  readonly settings: Settings;
}

/** For a host: links with tokens that the server makes for guests. */
function GuestLinks({ room, settings: { preset } }: InvitationProps): VNode {
  const [listensOnly, setListensOnly] = useState(false);
  const [renewals, setRenewals] = useState(0);
  const [guest, setGuest] = useState<GuestToken>();
  const [error, setError] = useState<Error>();
  useEffect(() => {
    let wanted = true;
    setGuest(undefined);
    setError(undefined);
    room.api.invite({ rights: listensOnly ? ['listen'] : ['listen', 'talk'] }).then(
      (made) => wanted && setGuest(made),
      (cause: unknown) => wanted && setError(cause as Error),
    );
    return () => void (wanted = false);
  }, [listensOnly, renewals]);
  const name = room.welcome.room;
  // A server without a secret makes no tokens, and passes over ours.
  if (codeOf(error) === 'BAD_REQUEST') return <LinkField link={invitationTo(name, preset, '')} />;
  return (
    <>
      {error && <Problem error={error} title="No link could be made" />}
      <LinkField link={guest ? invitationTo(name, preset, guest.token) : ''} />
      <div class="spread">
        <Checkbox checked={listensOnly} onChange={setListensOnly}>
          Only to listen
        </Checkbox>
        <Button onClick={() => setRenewals(renewals + 1)}>New link</Button>
      </div>
      {guest && (
        <p class="hint">
          {remarkOn(room, `Anybody with this link can join as a guest until ${dateAndTime(guest.expiresAt)}.`)}
        </p>
      )}
    </>
  );
}

/** Passes on the link that we came by, but no token other than a plain guest's. */
function OwnLink({ room, settings: { preset, token } }: InvitationProps): VNode {
  return (
    <>
      <LinkField link={invitationTo(room.welcome.room, preset, token)} />
      <p class="hint">
        {token && !isShareable(token)
          ? 'Your token is not for passing on, so each guest needs one of their own.'
          : remarkOn(room, `Anybody with this link can join${token ? ' until its token expires' : ''}.`)}
      </p>
    </>
  );
}

export const Invitation = (props: InvitationProps): VNode => (
  <Card title="Invite">
    {props.room.welcome.admin && props.settings.token ? <GuestLinks {...props} /> : <OwnLink {...props} />}
  </Card>
);
