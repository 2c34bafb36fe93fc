import { dropOldest } from '../../common/drop-oldest.js';
import type { FaderSetting } from '../../dsp/mixer.js';
import type { Welcome } from '../protocol/messages.js';

/** Beyond this, the fader that was moved longest ago is forgotten. */
const MAX_FADERS = 500;

/** The faders that a client has moved, by seat, so that they hold when either side reconnects. */
export class Faders {
  private readonly settings = new Map<number, FaderSetting>();
  private ownSeat: number | undefined;

  get(seat: number): FaderSetting | undefined {
    return this.settings.get(seat);
  }

  set(seat: number, setting: FaderSetting): void {
    const { settings } = this;
    settings.delete(seat);
    settings.set(seat, setting);
    dropOldest(settings, MAX_FADERS);
  }

  /** Takes over the faders of a resumed seat, unless we have moved them since. Returns those that the server lacks. */
  enter({ id, seat = id, faders = [] }: Welcome): [seat: number, setting: FaderSetting][] {
    const { settings, ownSeat = seat } = this;
    const own = settings.get(ownSeat);
    settings.delete(ownSeat);
    if (own) settings.set(seat, own);
    this.ownSeat = seat;
    const isKnown = (number: number, { gain, pan }: FaderSetting): boolean =>
      faders.some((fader) => fader.seat === number && fader.gain === gain && fader.pan === pan);
    const unknown = [...settings].filter(([number, setting]) => !isKnown(number, setting));
    for (const { seat: number, gain, pan } of faders) if (!settings.has(number)) this.set(number, { gain, pan });
    return unknown;
  }
}
