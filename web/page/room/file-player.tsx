import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { FilePlayback } from '../../client/file-playback.js';
import type { RoomClient } from '../../client/room-client.js';
import { Button, Checkbox, Fold, Slider, SquareButton } from '../controls.js';
import { clockTime } from '../format.js';
import { Problem } from '../problem.js';
import { gainOf, GainSlider } from './gain-slider.js';
import { useRedraw } from './room-events.js';

/** A finished recording is far louder than a voice. */
const FIRST_LEVEL_DB = -6;

/** Plays a file into the room. `muted` is whether anything keeps the room from hearing us. */
export function FilePlayer({ room, muted }: { room: RoomClient; muted: boolean }): VNode {
  const picker = useRef<HTMLInputElement>(null);
  const [loaded, setLoaded] = useState<{ name: string; playback: FilePlayback }>();
  const [error, setError] = useState<Error>();
  const [db, setDb] = useState(FIRST_LEVEL_DB);
  const [alone, setAlone] = useState(false);
  const redraw = useRedraw();
  const element = loaded?.playback.element;
  const playing = element?.paused === false;
  const { microphone } = room;

  useLayoutEffect(() => {
    if (element) element.onplay = element.onpause = element.ontimeupdate = redraw;
    if (element) element.onerror = () => setError(new Error('the rest of the file cannot be read'));
    return () => loaded?.playback.close();
  }, [loaded]);
  useLayoutEffect(() => loaded?.playback.setGain(gainOf(db)), [loaded, db]);
  useLayoutEffect(() => {
    if (microphone) microphone.enabled = !(alone && playing);
  }, [microphone, alone, playing]);

  function onPick({ currentTarget: input }: { currentTarget: HTMLInputElement }): void {
    const file = input.files?.item(0);
    input.value = '';
    if (!file) return;
    setError(undefined);
    setLoaded(undefined);
    room.playFile(file, { gain: gainOf(db) }).then((playback) => setLoaded({ name: file.name, playback }), setError);
  }

  return (
    <Fold title="Play a file" note={playing ? (muted ? 'Only you hear it' : 'Playing') : undefined}>
      {error && <Problem error={error} title="That file cannot be played" />}
      {loaded && element ? (
        <div class="player">
          <SquareButton
            label={playing ? 'Pause the file' : 'Play the file'}
            icon={playing ? 'pause' : 'play'}
            onClick={() => (playing ? element.pause() : void element.play().catch(() => undefined))}
          />
          <Slider
            label={loaded.name}
            fullLabel="Position in the file"
            text={clockTime(element.currentTime)}
            {...{ min: 0, max: Number.isFinite(element.duration) ? Math.ceil(element.duration) : 0 }}
            value={Math.floor(element.currentTime)}
            onChange={(seconds) => (element.currentTime = seconds)}
          />
          <SquareButton label="Close the file" icon="close" onClick={() => setLoaded(undefined)} />
        </div>
      ) : (
        <Button icon="upload" onClick={() => picker.current?.click()}>
          Choose an audio file
        </Button>
      )}
      <input ref={picker} type="file" hidden onChange={onPick} />
      <GainSlider label="File, for all" max={0} db={db} onChange={setDb} />
      <Checkbox checked={alone} onChange={setAlone}>
        Silence my voice while it plays
      </Checkbox>
      <p class="hint">
        {muted ? 'You are muted, so only you hear it.' : 'It goes out with your own sound, and Mute silences both.'} On
        loudspeakers, silence your voice, or the file may be sent twice.
      </p>
    </Fold>
  );
}
