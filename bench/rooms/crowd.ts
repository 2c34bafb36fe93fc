// The load generator: many callers on one clock, their frames spread evenly in time as those of separate machines are.
import type { Format } from '../../codec/index.js';
import { BlockClock } from '../../platform/timers/block-clock.js';
import { Caller, type CallerOptions, type Tally } from './caller.js';
import { encodeVoices, type VoiceFrame } from './voices.js';

const TICK_SAMPLES = 32;
const FRAMES_PER_KEEPALIVE = 1024;
const FRAMES_PER_COLLECTION = 16;
/** In a meeting, one of the speakers hands over this often. */
const HANDOVER_MS = 1000;

interface CrowdTally extends Tally {
  /** Callers that got nothing at all. */
  unserved: number;
}

interface Place {
  readonly voice: VoiceFrame[];
  /** In the order of joining. */
  readonly number: number;
  frame: number;
}

export class Crowd {
  /** The share of packets that are left out on purpose. */
  loss = 0;
  private readonly format: Format;
  private readonly voices: VoiceFrame[][];
  /** The callers whose turn comes in each tick of a frame. */
  private readonly turns: Map<Caller, Place>[];
  private readonly clock: BlockClock;
  private readonly speakers: number | undefined;
  private joins = 0;

  /** With `speakers`, it is a meeting. Whoever is not speaking then does as our clients do: one probe a second. */
  constructor(format: Format, speakers?: number) {
    this.speakers = speakers;
    this.format = format;
    this.voices = encodeVoices(format);
    this.turns = Array.from({ length: format.frameSize / TICK_SAMPLES }, () => new Map<Caller, Place>());
    let tick = 0;
    this.clock = new BlockClock({
      periodMs: (1000 * TICK_SAMPLES) / format.sampleRate,
      onBlock: () => this.speak(this.turns[tick++ % this.turns.length]),
    });
  }

  get callers(): Caller[] {
    return this.turns.flatMap((turn) => [...turn.keys()]);
  }

  async add(options: Omit<CallerOptions, 'format' | 'speakers'>): Promise<Caller> {
    const caller = await Caller.join({ ...options, format: this.format, speakers: this.speakers });
    const number = this.joins++;
    const place = { number, voice: this.voices[number % this.voices.length], frame: 37 * number + (number >> 4) };
    this.turns[number % this.turns.length].set(caller, place);
    return caller;
  }

  async remove(caller: Caller, farewell = true): Promise<void> {
    for (const turn of this.turns) turn.delete(caller);
    await caller.leave(farewell);
  }

  takeTally(): CrowdTally {
    return takeTally(this.callers);
  }

  async close(): Promise<void> {
    this.clock.stop();
    for (const caller of this.callers) await this.remove(caller);
  }

  private speak(turn: Map<Caller, Place>): void {
    const { speakers, format, joins } = this;
    const handovers = Math.floor(performance.now() / HANDOVER_MS);
    const framesPerSecond = Math.round(format.sampleRate / format.frameSize);
    for (const [caller, place] of turn) {
      const frame = place.frame++;
      const hasFloor = !speakers || (place.number - (handovers % joins) + joins) % joins < speakers;
      if (caller.options.talk && hasFloor) {
        caller.send(place.voice[frame % place.voice.length], Math.random() < this.loss);
      } else {
        caller.pause();
        if (frame % (speakers ? framesPerSecond : FRAMES_PER_KEEPALIVE) === 0) caller.keepalive();
      }
      if (frame % (speakers ? 3 * FRAMES_PER_COLLECTION : FRAMES_PER_COLLECTION) === 0) caller.collect();
    }
  }
}

/** What the callers have counted since the last call. */
export function takeTally(callers: readonly Caller[]): CrowdTally {
  const sum = { received: 0, late: 0, lost: 0, unserved: 0 };
  for (const caller of callers) {
    caller.collect();
    for (const key of ['received', 'late', 'lost'] as const) sum[key] += caller.tally[key];
    if (caller.tally.received === 0) sum.unserved++;
    caller.tally = { received: 0, late: 0, lost: 0 };
  }
  return sum;
}

/** Late and lost frames, in percent of all. Throws if a caller got none, since that is no figure of lateness. */
export function latePercent({ received, late, lost, unserved }: CrowdTally): number {
  if (unserved > 0) throw new Error(`${unserved} callers got no audio`);
  return (100 * (late + lost)) / (received + lost);
}
