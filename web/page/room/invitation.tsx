import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Button, Card } from '../controls.js';
import { invitationTo, isLocalAddress, isShareable } from '../link.js';

const COPIED_MS = 2000;

function remarkOn(token: string): string {
  if (token && !isShareable(token)) return 'Your token is not for passing on, so each guest needs one of their own.';
  if (isLocalAddress()) return 'This address works only on this computer. For others, serve the page over HTTPS.';
  return token ? 'Anybody with this link can join until its token expires.' : 'Anybody with this link can join.';
}

export function Invitation({ room, preset, token }: { room: string; preset: string; token: string }): VNode {
  const field = useRef<HTMLInputElement>(null);
  const [copied, setCopied] = useState(false);
  const link = invitationTo(room, preset, token);
  const select = (): void => field.current?.select();
  useEffect(() => {
    const timer = setTimeout(() => setCopied(false), COPIED_MS);
    return () => clearTimeout(timer);
  }, [copied]);
  return (
    <Card title="Invite">
      <div class="inline">
        <input ref={field} readOnly aria-label="Invitation link" value={link} onFocus={select} />
        <Button
          icon={copied ? 'check' : 'copy'}
          onClick={() => void navigator.clipboard.writeText(link).then(() => setCopied(true), select)}
        >
          {copied ? 'Copied' : 'Copy'}
        </Button>
      </div>
      <p class="hint">{remarkOn(token)}</p>
    </Card>
  );
}
