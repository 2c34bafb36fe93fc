import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Tempo } from '../../../dsp/metronome.js';
import { SERVER_ID } from '../../../transport/protocol/server-streams.js';
import type { RoomClient } from '../../client/room-client.js';
import { Button, Fold, NumberField } from '../controls.js';
import { decibelsOf, gainOf, GainSlider } from './gain-slider.js';
import { useRedraw } from './room-events.js';

/** `maySet` is false for somebody who only listens, or whom a host has muted. */
export function Metronome({ room, maySet }: { room: RoomClient; maySet: boolean }): VNode {
  const running = room.state.metronome;
  const [tempo, setTempo] = useState<Tempo>(running ?? { bpm: 100, beats: 4 });
  const redraw = useRedraw();
  useLayoutEffect(() => {
    if (running) setTempo(running);
  }, [running?.bpm, running?.beats]);

  function change(next: Tempo): void {
    setTempo(next);
    if (running) room.setMetronome(next);
  }

  function setVolume(db: number): void {
    room.setFader(SERVER_ID, { gain: gainOf(db) });
    redraw();
  }

  return (
    <Fold title="Metronome" note={running ? `${running.bpm} bpm` : undefined}>
      {maySet && (
        <div class="tempo">
          <NumberField
            label="Tempo"
            min={20}
            max={400}
            value={tempo.bpm}
            onChange={(bpm = tempo.bpm) => change({ ...tempo, bpm })}
          />
          <NumberField
            label="Beats"
            min={1}
            max={16}
            value={tempo.beats}
            onChange={(beats = tempo.beats) => change({ ...tempo, beats })}
          />
          <Button icon={running ? 'stop' : 'play'} onClick={() => room.setMetronome(running ? null : tempo)}>
            {running ? 'Stop' : 'Start'}
          </Button>
        </div>
      )}
      <GainSlider label="Click, for you" db={decibelsOf(room.fader(SERVER_ID).gain)} onChange={setVolume} />
      <p class="hint">The server plays it to everybody in step.</p>
    </Fold>
  );
}
