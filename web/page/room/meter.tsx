import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { RoomClient } from '../../client/room-client.js';
import type { Level } from '../../index.js';

const RANGE_DB = 60;
const FALL_DB = 6;

/** Moves ten times a second, without a redraw or an animation, and costs nothing while its talker is silent. */
export function Meter({ room, id }: { room: RoomClient; id: number }): VNode {
  const cover = useRef<HTMLElement>(null);
  useEffect(() => {
    let shown = Infinity;
    function show(levels: readonly Level[]): void {
      const peak = levels.find((level) => level.id === id)?.db ?? -RANGE_DB;
      const below = Math.max(0, Math.min(RANGE_DB, -peak, shown + FALL_DB));
      if (below === shown || !cover.current) return;
      shown = below;
      cover.current.style.transform = `scaleX(${below / RANGE_DB})`;
    }
    room.on('levels', show);
    return () => void room.off('levels', show);
  }, [room, id]);
  return (
    <div class="meter" aria-hidden="true">
      <i ref={cover} />
    </div>
  );
}
