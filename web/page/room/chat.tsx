import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { MAX_CHAT_LENGTH } from '../../../transport/protocol/client-messages.js';
import type { RoomClient } from '../../client/room-client.js';
import { Fold } from '../controls.js';
import { nameOf } from './names.js';
import { useRedraw, useRoomEvent } from './room-events.js';
import type { ChatLine } from './visit.js';

/** Beyond this, the oldest line is dropped. */
const MAX_LINES = 200;

interface ChatProps {
  readonly room: RoomClient;
  /** Added to in place. */
  readonly lines: ChatLine[];
  readonly unread: number;
  readonly onUnread: (count: number) => void;
}

export function Chat({ room, lines, unread, onUnread }: ChatProps): VNode {
  const log = useRef<HTMLDivElement>(null);
  /** False while the reader has scrolled back. */
  const follows = useRef(true);
  const [open, setOpen] = useState(false);
  const [draft, setDraft] = useState('');
  const redraw = useRedraw();
  const latest = lines.at(-1)?.number ?? 0;
  const [read, setRead] = useState(latest);

  useRoomEvent(room, 'chat', ({ id, name, text }) => {
    const line = { number: (lines.at(-1)?.number ?? 0) + 1, name, text, own: id === room.id };
    if (lines.push(line) > MAX_LINES) lines.shift();
    follows.current ||= line.own;
    redraw();
  });
  useLayoutEffect(() => {
    if (open) setRead(latest);
    if (follows.current) log.current?.scrollTo(0, log.current.scrollHeight);
    onUnread(open ? 0 : latest - read);
  }, [latest, open]);

  function send(event: Event): void {
    event.preventDefault();
    if (!draft.trim() || !room.connected) return;
    room.chat(draft.trim());
    setDraft('');
  }

  function onScroll({ currentTarget: box }: { currentTarget: HTMLElement }): void {
    follows.current = box.scrollHeight - box.scrollTop - box.clientHeight < box.clientHeight / 4;
  }

  return (
    <Fold id="chat" title="Chat" note={unread > 0 ? `${unread} new` : undefined} onToggle={setOpen}>
      <div ref={log} class="chat" role="log" aria-label="Messages" tabIndex={0} onScroll={onScroll}>
        {lines.length === 0 && <p class="hint">Everybody who is in the room now gets what you write.</p>}
        {lines.map((line) => (
          <p key={line.number}>
            <bdi class={`name ${line.own ? 'own' : ''}`}>{nameOf(line)}</bdi> <bdi>{line.text}</bdi>
          </p>
        ))}
      </div>
      <form class="inline" onSubmit={send}>
        <input
          aria-label="Message"
          placeholder="Write to everybody"
          autocomplete="off"
          enterKeyHint="send"
          maxLength={MAX_CHAT_LENGTH}
          value={draft}
          onInput={(event) => setDraft(event.currentTarget.value)}
        />
        <button class="button" disabled={!room.connected}>
          Send
        </button>
      </form>
    </Fold>
  );
}

/** Says at the top of the page that there are messages, and leads to them. */
export function UnreadLink({ count }: { count: number }): VNode {
  function openChat(): void {
    const fold = document.querySelector<HTMLDetailsElement>('#chat');
    if (!fold) return;
    fold.open = true;
    fold.scrollIntoView({ block: 'center' });
    fold.querySelector<HTMLElement>('[role=log]')?.focus({ preventScroll: true });
  }
  return (
    <button type="button" class="badge" onClick={openChat}>
      {count} new {count === 1 ? 'message' : 'messages'}
    </button>
  );
}
