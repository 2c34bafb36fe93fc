import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { checkBrowser } from '../../client/devices.js';
import { joinWith } from '../../client/join.js';
import type { RoomClient } from '../../client/room-client.js';
import { scriptsIn } from '../../client/threads.js';
import { claimsOf, mayTalk, rememberInAddress } from '../link.js';
import { codeOf } from '../problem.js';
import { Lobby } from './lobby.js';
import { initialSettings, microphoneOf, type Settings, storeSettings } from './settings.js';
import { Stay } from './stay.js';

function browserProblem(): Error | undefined {
  try {
    checkBrowser();
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

function join(settings: Settings): Promise<RoomClient> {
  const { preset, mode, token } = settings;
  return joinWith(scriptsIn('.'), `v1/rooms/${encodeURIComponent(settings.room)}`, {
    preset,
    mode,
    name: settings.name.trim(),
    token: token || undefined,
    microphone: mayTalk(token) && microphoneOf(settings),
  });
}

/** The lobby, or the room once it is joined. */
export function RoomView(): VNode {
  const [settings, setSettings] = useState(initialSettings);
  const [room, setRoom] = useState<RoomClient>();
  const [joining, setJoining] = useState(false);
  const [error, setError] = useState(browserProblem);
  useEffect(() => storeSettings(settings), [settings]);
  useEffect(() => {
    document.title = room ? `${room.welcome.room} · celt-stream` : 'celt-stream';
    scrollTo(0, 0);
  }, [room]);

  function onChange(change: Partial<Settings>): void {
    const tokensRoom = change.token === undefined ? undefined : claimsOf(change.token).room;
    setSettings((old) => ({ ...old, room: tokensRoom ?? old.room, ...change }));
  }

  function leave(cause?: Error): void {
    setRoom(undefined);
    setError(cause);
  }

  function onJoin(change?: Partial<Settings>): void {
    const chosen = { ...settings, ...change, room: settings.room.trim() };
    setSettings(chosen);
    setJoining(true);
    setError(undefined);
    void join(chosen)
      .catch((cause: unknown) => {
        // The device of last time may be gone, and some browsers give it a new id on each visit.
        if (codeOf(cause as Error) !== 'MICROPHONE_MISSING' || !chosen.microphone) throw cause;
        onChange({ microphone: '' });
        return join({ ...chosen, microphone: '' });
      })
      .then((client) => {
        setRoom(client.on('error', leave));
        rememberInAddress({ room: chosen.room });
      }, leave)
      .finally(() => setJoining(false));
  }

  if (!room) return <Lobby {...{ settings, onChange, joining, error, onJoin }} />;
  return (
    <Stay
      {...{ room, settings, onChange }}
      onLeave={() => {
        void room.leave();
        leave();
      }}
    />
  );
}
