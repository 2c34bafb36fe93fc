import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import { Button, Card, Choice } from '../controls.js';
import { clockTime } from '../format.js';
import { Icon } from '../icons.js';
import { useKeys } from '../keys.js';
import { BlindTest } from './blind-test.js';
import { type Clip, secondsOf } from './clip.js';
import { Picture } from './picture.js';
import { Player, type Side } from './player.js';
import type { Outcome } from './worker.js';

const PLAYHEAD_MS = 66;

interface ListeningProps {
  readonly clip: Clip;
  readonly outcome: Outcome | undefined;
  readonly progress: number | undefined;
  /** The lab is out of sight, or recording. */
  readonly hushed: boolean;
}

const withKey = (text: string, key: string): VNode => (
  <>
    {text}
    <kbd aria-hidden="true">{key}</kbd>
  </>
);

export function Listening({ clip, outcome, progress, hushed }: ListeningProps): VNode {
  const player = useMemo(() => new Player(), []);
  const [wanted, setWanted] = useState(false);
  const [position, setPosition] = useState(0);
  const [side, setSide] = useState<Side>('decoded');
  const [blind, setBlind] = useState(false);
  const seconds = secondsOf(clip);
  const playing = wanted && !hushed && outcome !== undefined;
  const sideKeys = { a: () => setSide('original'), b: () => setSide('decoded') };
  const keys = useKeys<HTMLDivElement>({ p: () => setWanted(!playing), ...(!blind && sideKeys) });

  useLayoutEffect(() => {
    if (outcome) player.load(clip.planes, outcome.planes);
    setPosition(outcome ? player.position : 0);
  }, [outcome]);
  useLayoutEffect(() => (blind ? undefined : player.hear(side)), [side, blind]);
  useEffect(() => (hushed ? setWanted(false) : undefined), [hushed]);
  useLayoutEffect(() => {
    if (!playing) return player.pause();
    player.play();
    const timer = setInterval(() => document.hidden || setPosition(player.position), PLAYHEAD_MS);
    return () => clearInterval(timer);
  }, [playing]);

  function seek(to: number): void {
    player.seek(to);
    setPosition(to);
  }

  const pictureOf = (name: Side, title: string, losses?: number[]): VNode => (
    <Picture
      {...{ title, losses }}
      image={outcome?.pictures[name]}
      heard={!blind && side === name}
      onPoint={(share) => seek(share * seconds)}
    />
  );

  return (
    <Card title="Listen">
      <div ref={keys} class="transport">
        <button
          type="button"
          class="button primary round"
          aria-label={playing ? 'Pause' : 'Play'}
          title="Play or pause (P)"
          disabled={!outcome}
          onClick={() => setWanted(!playing)}
        >
          <Icon name={playing ? 'pause' : 'play'} />
        </button>
        <input
          type="range"
          aria-label="Position"
          aria-valuetext={clockTime(position)}
          {...{ min: 0, max: seconds, step: 'any', value: position }}
          onInput={(event) => seek(event.currentTarget.valueAsNumber)}
        />
        <span class="value">
          {clockTime(position)} / {clockTime(seconds)}
        </span>
        {!blind && (
          <Choice<Side>
            label="Listen to"
            hideLabel
            options={[
              ['original', withKey('Original', 'A')],
              ['decoded', withKey('Decoded', 'B')],
            ]}
            value={side}
            onChange={setSide}
          />
        )}
        <Button pressed={blind} onClick={() => setBlind(!blind)}>
          Blind test
        </Button>
      </div>
      {blind && <BlindTest key={outcome} onHear={(heard) => player.hear(heard)} />}
      <div class="pictures" aria-busy={progress !== undefined} style={{ '--played': position / seconds }}>
        {pictureOf('original', 'Original')}
        {pictureOf('decoded', outcome?.losses.length ? 'Decoded · lost packets in red' : 'Decoded', outcome?.losses)}
        {progress !== undefined && (
          <label class="progress">
            Encoding and decoding…
            <progress value={progress} />
          </label>
        )}
      </div>
    </Card>
  );
}
