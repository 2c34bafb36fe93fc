import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ParticipantInfo } from '../../../transport/protocol/messages.js';
import type { RoomClient } from '../../client/room-client.js';
import { Card, Slider } from '../controls.js';
import { Icon } from '../icons.js';
import { Meter } from './meter.js';

const OFF_DB = -40;
const MAX_DB = 12;

const nameOf = ({ name }: ParticipantInfo): string => name.trim() || 'Guest';
const decibels = (db: number): string =>
  db === OFF_DB ? 'Off' : `${db > 0 ? '+' : db < 0 ? '−' : ''}${Math.abs(db)} dB`;
const side = (pan: number): string => (pan === 0 ? 'Centre' : `${pan < 0 ? 'L' : 'R'} ${Math.abs(pan)}`);

function hueOf(name: string): number {
  let hash = 0;
  for (let i = 0; i < name.length; i++) hash = (31 * hash + 47 * name.charCodeAt(i)) % 360;
  return hash;
}

interface RowProps {
  readonly room: RoomClient;
  readonly person: ParticipantInfo;
  readonly note: string;
  readonly alarming: boolean;
  readonly children?: ComponentChildren;
}

function Row({ room, person, note, alarming, children }: RowProps): VNode {
  const name = nameOf(person);
  return (
    <li class="person">
      <span class="avatar" aria-hidden="true" style={{ '--hue': hueOf(name) }}>
        {/[\p{L}\p{N}]/u.exec(name)?.[0].toUpperCase() ?? '♪'}
      </span>
      <div class="who">
        <p>
          <bdi class="name">{name}</bdi>
          <small class={alarming ? 'alarming' : ''}>{note}</small>
        </p>
        {person.talk && <Meter room={room} id={person.id} />}
      </div>
      {children}
    </li>
  );
}

function Other({ room, person }: { room: RoomClient; person: ParticipantInfo }): VNode {
  const [strip, setStrip] = useState({ db: 0, pan: 0, silenced: false });
  const { db, pan, silenced } = strip;
  const name = nameOf(person);
  if (!person.talk) return <Row {...{ room, person }} note="Listening" alarming={false} />;
  if (person.format.codec === 'opus' && room.welcome.mode === 'relay') {
    return <Row {...{ room, person }} note="Sends Opus: join a mixed room to hear it" alarming />;
  }

  function change(part: Partial<typeof strip>): void {
    const next = { ...strip, ...part };
    setStrip(next);
    const gain = next.silenced || next.db === OFF_DB ? 0 : 10 ** (next.db / 20);
    room.setFader(person.id, { gain, pan: next.pan / 100 });
  }

  const delay = room.delay(person.id);
  const note = person.muted ? 'Muted' : delay ? `${Math.round(delay.totalMs)} ms` : '';
  return (
    <Row {...{ room, person, note }} alarming={person.muted}>
      <div class="strip">
        <Slider
          label="Level"
          fullLabel={`Level of ${name}`}
          text={decibels(db)}
          {...{ min: OFF_DB, max: MAX_DB, value: db, rest: 0 }}
          onChange={(value) => change({ db: value })}
        />
        <Slider
          label="Pan"
          fullLabel={`Pan of ${name}`}
          text={side(pan)}
          {...{ min: -100, max: 100, step: 10, value: pan, rest: 0 }}
          onChange={(value) => change({ pan: value })}
        />
        <button
          type="button"
          class={`button square ${silenced ? 'danger' : ''}`}
          title="Mute for you alone"
          aria-label={`Mute ${name} for you`}
          aria-pressed={silenced}
          onClick={() => change({ silenced: !silenced })}
        >
          <Icon name={silenced ? 'speakerOff' : 'speaker'} />
        </button>
      </div>
    </Row>
  );
}

function ownNote(room: RoomClient, self: ParticipantInfo, muted: boolean): string {
  if (!self.talk) return 'You, listening';
  if (muted) return 'You, muted';
  if (self.muted) return 'You, muted in the room';
  return room.microphone ? 'You' : 'You, without a microphone';
}

export function People({ room, muted }: { room: RoomClient; muted: boolean }): VNode {
  const self = room.participants.find(({ id }) => id === room.id);
  const others = room.participants.filter((person) => person !== self);
  return (
    <Card title={`In the room · ${others.length + 1}`}>
      <ul class="people">
        {self && <Row room={room} person={self} note={ownNote(room, self, muted)} alarming={muted || self.muted} />}
        {others.map((person) => (
          <Other key={person.id} {...{ room, person }} />
        ))}
      </ul>
      {others.length === 0 && (
        <div class="empty">
          <Icon name="headphones" />
          <strong>Nobody else is here yet</strong>
          {self?.talk && (
            <p>
              Put on headphones and press <b>Hear yourself</b>: your voice, or the <b>Test tone</b>, goes to the server
              and back.
            </p>
          )}
        </div>
      )}
    </Card>
  );
}
