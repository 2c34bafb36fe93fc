import { DcBlocker } from '../../dsp/dc-blocker.js';
import { MixSource } from '../../dsp/mixer.js';
import { FULL_RATE, type StreamAdvice } from '../../transport/adaptation/advice.js';
import type { Participant } from '../participants/participant.js';
import { MIX_BLOCK, MIX_RATE } from '../room.js';
import { Contender } from '../speakers/selector.js';
import type { Listener } from './feeds.js';
import type { PacketInput, PcmInput, TalkerInput } from './talker-input.js';

/** What a mixed room keeps for one participant. */
export class Member extends Contender {
  readonly source: MixSource;
  readonly dcBlocker: DcBlocker;
  /** Undefined for somebody who only talks. */
  readonly listener: Listener | undefined;
  /** One of the two is made when the first audio comes. */
  packets: PacketInput | undefined = undefined;
  pcm: PcmInput | undefined = undefined;
  /** When audio last came, and whether it told its own level. */
  audioAt = -Infinity;
  marksLevels = false;
  /** It was part of the last block. */
  inMix = false;
  /** It has left, and what it sent is dying away. */
  gone = false;
  warnedOfRate = false;
  /** What it has asked of the stream that it gets. */
  advice: StreamAdvice = FULL_RATE;
  /** Since when a larger bundle has been waiting for a quiet moment. */
  bundleWantedAt = Infinity;
  /** Of its recent peaks. */
  power = 0;

  constructor(participant: Participant, listener: Listener | undefined) {
    super(participant);
    const { channels } = participant.request.format;
    this.source = new MixSource(channels, MIX_BLOCK);
    this.dcBlocker = new DcBlocker(MIX_RATE, channels);
    this.listener = listener;
  }

  get input(): TalkerInput | undefined {
    return this.packets ?? this.pcm;
  }
}
