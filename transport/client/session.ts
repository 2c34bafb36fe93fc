// A client's side of the control protocol, without sockets or timers: who is here, what to say again after a
// reconnection, when to reconnect, and how long the way from mouth to ear is.
import { RoomError } from '../protocol/errors.js';
import {
  type ClientMessage,
  type ParticipantInfo,
  type ParticipantStats,
  resolveFader,
  type ServerMessage,
  type Welcome,
} from '../protocol/messages.js';
import type { FaderSetting } from '../../dsp/mixer.js';
import { MIX_ID, type StreamReport } from './receiver.js';
import { codecDelayMs } from '../codecs/stream-format.js';

/** The server sends `stats` every second, so a connection that is silent for this long is dead. */
export const SILENCE_LIMIT_MS = 5000;
const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;

/** Milliseconds from a sample entering the talker's client to its leaving ours. Sound cards are not included. */
export interface Delay {
  readonly codecMs: number;
  readonly networkMs: number;
  readonly bufferMs: number;
  readonly totalMs: number;
}

/** What to do now that the connection has ended. */
export interface NextStep {
  readonly cause: RoomError;
  /** Undefined means: give up. */
  readonly retryInMs?: number;
  /** The room's URL on another node, without a query, for this attempt only. */
  readonly redirect?: string;
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

export class Session {
  /** The welcome of the present connection. */
  welcome: Welcome | undefined;
  readonly participants = new Map<number, ParticipantInfo>();
  readonly stats = new Map<number, ParticipantStats>();
  private readonly send: (message: ClientMessage) => void;
  readonly faders = new Map<number, FaderSetting>();
  private muted = false;
  private lastId: number | undefined;
  private failures = 0;
  private fallbacks: readonly string[] = [];
  private refusal: RoomError | undefined;

  /** `send` is called only between a welcome and the end of its connection. */
  constructor(send: (message: ClientMessage) => void) {
    this.send = send;
  }

  handle(message: ServerMessage): void {
    switch (message.type) {
      case 'welcome':
        this.enter(message);
        break;
      case 'joined':
        this.participants.set(message.participant.id, message.participant);
        break;
      case 'left':
        for (const table of [this.participants, this.stats, this.faders]) table.delete(message.id);
        break;
      case 'muted': {
        const participant = this.participants.get(message.id);
        if (participant) this.participants.set(message.id, { ...participant, muted: message.muted });
        break;
      }
      case 'stats':
        for (const stats of message.participants) this.stats.set(stats.id, stats);
        break;
      case 'error':
        this.refusal = RoomError.from(message);
        break;
      default:
    }
  }

  setMuted(muted: boolean): void {
    this.muted = muted;
    if (this.welcome) this.send({ type: 'mute', muted });
  }

  /** Returns the whole setting, which a relay room's `Receiver` needs too. */
  setFader(id: number, setting: Partial<FaderSetting>): FaderSetting {
    const fader = resolveFader({ ...this.faders.get(id), ...setting });
    this.faders.set(id, fader);
    if (this.welcome) this.send({ type: 'fader', id, ...fader });
    return fader;
  }

  /** Tells a relaying server how its packets arrive, which it cannot see for itself. */
  report(streams: readonly StreamReport[]): void {
    if (this.welcome?.mode !== 'relay' || streams.length === 0) return;
    const average = (key: keyof StreamReport): number => mean(streams.map((stream) => stream[key]));
    this.send({ type: 'report', jitterMs: average('jitterMs'), loss: average('loss'), bufferMs: average('bufferMs') });
  }

  /**
   * The connection has ended, or could not be made. A first join is not tried again, so that a wrong address shows at
   * once; later ones are, unless the refusal is one that waiting cannot cure. `random` is in [0, 1).
   */
  disconnected(cause: RoomError, random: number): NextStep {
    const { refusal = cause, fallbacks } = this;
    this.welcome = this.refusal = undefined;
    const passing = refusal.statusCode >= 500 || refusal.code === 'PEER_TIMEOUT' || refusal.code === 'RATE_LIMITED';
    if (this.lastId === undefined || !passing) return { cause: refusal };
    // A round tries the first URL, and then each fallback without much of a wait.
    const round = Math.floor(this.failures / (1 + fallbacks.length));
    const place = this.failures++ % (1 + fallbacks.length);
    if (place > 0) return { cause: refusal, retryInMs: FIRST_RETRY_MS, redirect: fallbacks[place - 1] };
    return { cause: refusal, retryInMs: Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** round) * (0.5 + random / 2) };
  }

  /** The delay from one talker, or the mean over all whom we hear. Undefined while nobody is heard. */
  delay(streams: readonly StreamReport[], from?: number): Delay | undefined {
    const ids = from === undefined ? [...this.participants.keys()].filter((id) => id !== this.welcome?.id) : [from];
    const delays = ids.flatMap((id) => this.delayFrom(id, streams) ?? []);
    if (delays.length === 0) return undefined;
    const [codecMs, networkMs, bufferMs] = (['codecMs', 'networkMs', 'bufferMs'] as const).map((part) =>
      mean(delays.map((delay) => delay[part])),
    );
    return { codecMs, networkMs, bufferMs, totalMs: codecMs + networkMs + bufferMs };
  }

  private delayFrom(id: number, streams: readonly StreamReport[]): Omit<Delay, 'totalMs'> | undefined {
    const { welcome } = this;
    const talker = this.participants.get(id);
    const stream = streams.find((candidate) => candidate.id === (welcome?.mode === 'mix' ? MIX_ID : id));
    if (!welcome || !talker?.talk || !stream) return undefined;
    const theirs = this.stats.get(id);
    const ourRtt = this.stats.get(welcome.id)?.rttMs ?? 0;
    const networkMs = (ourRtt + (theirs?.rttMs ?? ourRtt)) / 2;
    if (welcome.mode === 'relay') return { codecMs: codecDelayMs(talker.format), networkMs, bufferMs: stream.bufferMs };
    if (!theirs?.bufferMs) return undefined;
    const codecMs = codecDelayMs(talker.format) + codecDelayMs(welcome.format);
    return { codecMs, networkMs, bufferMs: theirs.bufferMs - welcome.mixAheadMs + stream.bufferMs };
  }

  private enter(welcome: Welcome): void {
    const ownFader = this.lastId === undefined ? undefined : this.faders.get(this.lastId);
    if (this.lastId !== undefined) this.faders.delete(this.lastId);
    if (ownFader) this.faders.set(welcome.id, ownFader);
    this.welcome = welcome;
    this.lastId = welcome.id;
    this.failures = 0;
    this.fallbacks = welcome.fallbacks ?? [];
    this.participants.clear();
    this.stats.clear();
    for (const participant of welcome.participants) this.participants.set(participant.id, participant);
    if (this.muted) this.send({ type: 'mute', muted: true });
    for (const [id, fader] of this.faders) {
      if (this.participants.has(id)) this.send({ type: 'fader', id, ...fader });
      else this.faders.delete(id);
    }
  }
}
