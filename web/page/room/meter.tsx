// Level meters. They move ten times a second, without a redraw or an animation, and cost nothing during silence.
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Level } from '../../../transport/protocol/messages.js';

const RANGE_DB = 60;
const FALL_DB = 6;

/** Moves a set of meters. Its work grows with those that are lit, however many there are. */
export class Meters {
  private readonly covers = new Map<number, HTMLElement>();
  /** By id, how far below full scale each lit meter stands. */
  private readonly lit = new Map<number, number>();

  /** Returns the way to take it out again. */
  add(id: number, cover: HTMLElement): () => void {
    this.covers.set(id, cover);
    return () => {
      if (this.covers.get(id) === cover) this.covers.delete(id);
    };
  }

  show(levels: readonly Level[]): void {
    const { lit } = this;
    for (const [id, below] of lit) lit.set(id, below + FALL_DB);
    for (const { id, db } of levels) lit.set(id, Math.max(0, Math.min(-db, lit.get(id) ?? RANGE_DB)));
    for (const [id, below] of lit) {
      this.covers.get(id)?.style.setProperty('transform', `scaleX(${Math.min(1, below / RANGE_DB)})`);
      if (below >= RANGE_DB) lit.delete(id);
    }
  }
}

export function Meter({ meters, id }: { meters: Meters; id: number }): VNode {
  const cover = useRef<HTMLElement>(null);
  useLayoutEffect(() => (cover.current ? meters.add(id, cover.current) : undefined), [meters, id]);
  return (
    <div class="meter" aria-hidden="true">
      <i ref={cover} />
    </div>
  );
}
