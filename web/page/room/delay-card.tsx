import type { ComponentChildren, VNode } from 'preact';
import type { RoomClient } from '../../client/room-client.js';
import { Breakdown, Card, Figures } from '../controls.js';

/** The CELT paper's bound, from mouth to ear, for playing music together. */
const GOAL_MS = 25;
const PARTS = { Device: 'deviceMs', Codec: 'codecMs', Network: 'networkMs', Buffer: 'bufferMs' } as const;
const UNKNOWN = '–';

const milliseconds = (value: number | undefined): string => (value === undefined ? UNKNOWN : `${value.toFixed(1)} ms`);

export function DelayCard({ room, children }: { room: RoomClient; children: ComponentChildren }): VNode {
  const fromOthers = room.delay();
  const delay = fromOthers ?? room.delay(room.id);
  const streams = room.connected ? room.reception : [];
  const worst = (key: 'loss' | 'jitterMs'): number | undefined =>
    streams.length > 0 ? Math.max(...streams.map((stream) => stream[key])) : undefined;
  const loss = worst('loss');
  // In whole steps, so that the line does not wander with every reading.
  const scale = 2 * GOAL_MS * Math.ceil((delay?.totalMs ?? 1) / (2 * GOAL_MS));
  const parts = Object.entries(PARTS).map(([name, key]) => ({
    name,
    amount: Math.max(0, delay?.[key] ?? 0),
    text: milliseconds(delay?.[key]),
  }));
  return (
    <Card title="Delay">
      <p class="headline">
        <strong class={delay && delay.totalMs <= GOAL_MS ? 'good' : ''}>
          {delay ? Math.round(delay.totalMs) : UNKNOWN} <small>ms</small>
        </strong>
        {fromOthers ? 'from their mouth to your ear' : delay ? 'to the server and back' : 'once somebody is heard'}
      </p>
      <Breakdown {...{ parts, scale }}>
        <span class="goal" style={{ left: `${(100 * GOAL_MS) / scale}%` }}>
          <span>{GOAL_MS} ms</span>
        </span>
      </Breakdown>
      <Figures
        figures={{
          Loss: loss === undefined ? UNKNOWN : `${(100 * loss).toFixed(1)}%`,
          Jitter: milliseconds(worst('jitterMs')),
          'Device rate': `${room.context.sampleRate / 1000} kHz`,
        }}
      />
      <p class="hint">Under {GOAL_MS} ms, musicians can keep time together. Cables beat Wi-Fi and Bluetooth.</p>
      {children}
    </Card>
  );
}
