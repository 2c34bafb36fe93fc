import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Lab } from './lab/lab.js';
import { addressWith, linkParameter } from './link.js';
import { RoomView } from './room/room-view.js';

const VIEWS = { room: 'Room', lab: 'Codec lab' };
type View = keyof typeof VIEWS;

const viewInAddress = (): View => (linkParameter('view') === 'lab' ? 'lab' : 'room');

function App(): VNode {
  const [view, setView] = useState(viewInAddress);
  // Both views stay mounted once seen: a visit to the lab does not leave the room.
  const [labSeen, setLabSeen] = useState(view === 'lab');
  useEffect(() => addEventListener('popstate', () => show(viewInAddress())), []);

  function show(next: View): void {
    setView(next);
    if (next === 'lab') setLabSeen(true);
  }

  /** Each view is a step in the history, so Back leads from the lab to the room. */
  function go(next: View): void {
    if (next !== view) history.pushState(history.state, '', addressWith({ view: next === 'lab' ? next : '' }));
    show(next);
  }

  return (
    <>
      <header class="masthead">
        <span class="brand">
          <img src="icon.svg" alt="" width={28} height={28} />
          celt-stream
        </span>
        <nav aria-label="Views">
          {Object.entries(VIEWS).map(([key, label]) => (
            <button key={key} type="button" aria-current={view === key && 'page'} onClick={() => go(key as View)}>
              {label}
            </button>
          ))}
        </nav>
      </header>
      <main>
        <RoomView shown={view === 'room'} />
        <div hidden={view !== 'lab'}>{labSeen && <Lab shown={view === 'lab'} />}</div>
      </main>
      <footer>
        <a href="docs" target="_blank">
          API reference
        </a>
        <a href="licences.txt" target="_blank">
          Licences
        </a>
      </footer>
    </>
  );
}

// A link that differs only after the # does not load the page anew, yet it brings another token.
addEventListener('hashchange', () => location.reload());
render(<App />, document.getElementById('app') ?? document.body);
