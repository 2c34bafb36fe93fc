import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { Confirm } from '../controls.js';

const IN_ROOM = 'in a room';

function addStep(): void {
  if (history.state !== IN_ROOM) history.pushState(IN_ROOM, '');
}

/** Gives a stay a step of its own in the history, so that Back asks before it ends the stay. */
export function BackGuard({ onLeave }: { onLeave: () => void }): VNode | null {
  const [asking, setAsking] = useState(false);
  useLayoutEffect(() => {
    const onStep = (): void => setAsking(history.state !== IN_ROOM);
    addStep();
    addEventListener('popstate', onStep);
    return () => removeEventListener('popstate', onStep);
  }, []);

  function onAnswer(leaves: boolean): void {
    setAsking(false);
    if (leaves) onLeave();
    else addStep();
  }

  if (!asking) return null;
  return (
    <Confirm title="Leave the room?" action="Leave the room" onAnswer={onAnswer}>
      Going back ends your call.
    </Confirm>
  );
}
