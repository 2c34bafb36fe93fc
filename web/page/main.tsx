import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Lab } from './lab/lab.js';
import { linkParameter, rememberInAddress } from './link.js';
import { RoomView } from './room/room-view.js';

const VIEWS = { room: 'Room', lab: 'Codec lab' };
type View = keyof typeof VIEWS;

function App(): VNode {
  const [view, setView] = useState<View>(linkParameter('view') === 'lab' ? 'lab' : 'room');
  // Both views stay mounted once seen: a visit to the lab does not leave the room.
  const [labSeen, setLabSeen] = useState(view === 'lab');
  useEffect(() => rememberInAddress({ view: view === 'lab' ? view : '' }), [view]);

  function show(next: View): void {
    setView(next);
    if (next === 'lab') setLabSeen(true);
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
            <button key={key} type="button" aria-current={view === key && 'page'} onClick={() => show(key as View)}>
              {label}
            </button>
          ))}
        </nav>
      </header>
      <main>
        <div hidden={view !== 'room'}>
          <RoomView />
        </div>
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
