import { codecDelayMs } from '../codecs/stream-format.js';
import type { ParticipantInfo, ParticipantStats, Welcome } from '../protocol/messages.js';
import { SERVER_ID } from '../protocol/server-streams.js';
import type { StreamReport } from './receiver.js';

/** Milliseconds from a sample entering the talker's client to its leaving ours. Sound cards are not included. */
export interface Delay {
  readonly codecMs: number;
  readonly networkMs: number;
  readonly bufferMs: number;
  readonly totalMs: number;
}

/** What a client knows of the way from each talker to itself. */
export interface DelayFigures {
  readonly welcome: Welcome;
  readonly stats: ReadonlyMap<number, ParticipantStats>;
  readonly streams: readonly StreamReport[];
}

export const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

function partsFrom(
  talker: ParticipantInfo,
  { welcome, stats, streams }: DelayFigures,
): Omit<Delay, 'totalMs'> | undefined {
  const stream = streams.find(({ id }) => id === (welcome.mode === 'mix' ? SERVER_ID : talker.id));
  if (!talker.talk || !stream) return undefined;
  const theirs = stats.get(talker.id);
  const ourRtt = stats.get(welcome.id)?.rttMs ?? 0;
  const networkMs = (ourRtt + (theirs?.rttMs ?? ourRtt)) / 2;
  if (welcome.mode === 'relay') return { codecMs: codecDelayMs(talker.format), networkMs, bufferMs: stream.bufferMs };
  if (!theirs?.bufferMs) return undefined;
  const codecMs = codecDelayMs(talker.format) + codecDelayMs(welcome.format);
  return { codecMs, networkMs, bufferMs: theirs.bufferMs - welcome.mixAheadMs + stream.bufferMs };
}

/** The mean over those of the talkers who are heard. Undefined while none is. */
export function meanDelay(talkers: readonly ParticipantInfo[], figures: DelayFigures): Delay | undefined {
  const delays = talkers.flatMap((talker) => partsFrom(talker, figures) ?? []);
  if (delays.length === 0) return undefined;
  const [codecMs, networkMs, bufferMs] = (['codecMs', 'networkMs', 'bufferMs'] as const).map((part) =>
    mean(delays.map((delay) => delay[part])),
  );
  return { codecMs, networkMs, bufferMs, totalMs: codecMs + networkMs + bufferMs };
}
