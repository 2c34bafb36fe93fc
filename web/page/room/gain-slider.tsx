import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Slider } from '../controls.js';

/** At this end of a slider, the gain is 0. */
const OFF_DB = -40;
const MAX_DB = 12;

export const gainOf = (db: number): number => (db <= OFF_DB ? 0 : 10 ** (db / 20));
export const decibelsOf = (gain: number): number => Math.max(OFF_DB, Math.round(20 * Math.log10(gain)));

export const decibelText = (db: number): string =>
  db === OFF_DB ? 'Off' : `${db > 0 ? '+' : db < 0 ? '−' : ''}${Math.abs(db)} dB`;

interface GainSliderProps {
  readonly label: string;
  readonly fullLabel?: string;
  readonly min?: number;
  readonly max?: number;
  readonly db: number;
  readonly onChange: (db: number) => void;
  readonly onCommit?: (db: number) => void;
}

export const GainSlider = ({ min = OFF_DB, max = MAX_DB, db, ...rest }: GainSliderProps): VNode => (
  <Slider {...rest} {...{ min, max }} text={decibelText(db)} value={db} rest={0} />
);

/** For a gain that the whole room is told of: it is sent when the slider is let go of, and then follows the room. */
export function SharedGainSlider({ db, onChange, ...rest }: Omit<GainSliderProps, 'onCommit'>): VNode {
  const [draft, setDraft] = useState<{ from: number; db: number }>();
  if (draft && draft.from !== db) setDraft(undefined);
  return (
    <GainSlider
      {...rest}
      db={draft?.db ?? db}
      onChange={(moved) => setDraft({ from: db, db: moved })}
      onCommit={onChange}
    />
  );
}
