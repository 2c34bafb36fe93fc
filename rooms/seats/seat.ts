import { dropOldest } from '../../common/drop-oldest.js';
import type { FaderSetting } from '../../dsp/mixer.js';
import type { SeatFader } from '../../transport/protocol/messages.js';
import type { Holder } from './holder.js';

/** Beyond this, the fader that was moved longest ago is forgotten. */
const MAX_FADERS = 1000;

/** What is kept of a participant from one connection to the next. */
export class Seat {
  readonly number: number;
  readonly holder: Holder | undefined;
  /** An administrator's mute and a participant's own are separate: neither can undo the other's. */
  mutedBySelf = false;
  mutedByAdmin = false;
  gain = 1;
  pinned = false;
  /** How it hears other seats. Only faders that are off their default are here. */
  readonly faders = new Map<number, FaderSetting>();
  /** When its participant left; Infinity while it is taken. */
  vacatedAt = Infinity;

  constructor(number: number, holder: Holder | undefined) {
    this.number = number;
    this.holder = holder;
  }

  get faderList(): SeatFader[] {
    return [...this.faders].map(([seat, setting]) => ({ seat, ...setting }));
  }

  setFader(seat: number, { gain, pan }: FaderSetting): void {
    const { faders } = this;
    faders.delete(seat);
    if (gain !== (seat === this.number ? 0 : 1) || pan !== 0) faders.set(seat, { gain, pan });
    dropOldest(faders, MAX_FADERS);
  }
}
