import type { FaderSetting } from '../../dsp/mixer.js';
import type { RoomControls } from '../../transport/client/controls.js';
import { resolveFader } from '../../transport/protocol/client-messages.js';

type Faders = Pick<RoomControls, 'id' | 'participants' | 'fader' | 'setFader'>;

/**
 * Solo, on top of the faders: while a soloed talker is in the room, the other talkers' faders are held at 0, and what
 * they were set to is kept here. Our own fader and the metronome's are left alone. All is by seat.
 */
export class Solo {
  private readonly faders: Faders;
  private readonly soloed = new Set<number>();
  private readonly held = new Map<number, FaderSetting>();
  /** By id; filled only while there is a solo or a held fader. */
  private readonly seats = new Map<number, number>();

  constructor(faders: Faders) {
    this.faders = faders;
  }

  has(id: number): boolean {
    return this.soloed.has(this.seatOf(id));
  }

  set(id: number, soloed: boolean): void {
    const seat = this.faders.participants.find((participant) => participant.id === id)?.seat ?? id;
    if (soloed) this.soloed.add(seat);
    else this.soloed.delete(seat);
    this.apply();
  }

  fader(id: number): FaderSetting {
    return this.held.get(this.seatOf(id)) ?? this.faders.fader(id);
  }

  setFader(id: number, change: Partial<FaderSetting>): void {
    const seat = this.seatOf(id);
    const before = this.held.get(seat);
    if (before) this.held.set(seat, resolveFader({ ...before, ...change }));
    else this.faders.setFader(id, change);
  }

  /** To be called when the roster changes. A held fader of somebody who is away is released when they return. */
  apply(): void {
    const { faders, soloed, held, seats } = this;
    seats.clear();
    if (soloed.size + held.size === 0) return;
    const talkers = faders.participants.filter(({ id, talk }) => talk && id !== faders.id);
    const isOn = talkers.some(({ id, seat = id }) => soloed.has(seat));
    for (const { id, seat = id } of talkers) {
      const setting = held.get(seat);
      const isSilenced = isOn && !soloed.has(seat);
      seats.set(id, seat);
      if (isSilenced && !setting) {
        held.set(seat, faders.fader(id));
        faders.setFader(id, { gain: 0 });
      } else if (setting && !isSilenced) {
        held.delete(seat);
        faders.setFader(id, setting);
      }
    }
  }

  private seatOf(id: number): number {
    return this.seats.get(id) ?? id;
  }
}
