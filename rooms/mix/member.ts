import { DcBlocker } from '../../dsp/dc-blocker.js';
import { MixSource } from '../../dsp/mixer.js';
import { FULL_RATE, type StreamAdvice } from '../../transport/adaptation/advice.js';
import { MIX_BLOCK, MIX_RATE } from '../blocks.js';
import type { Voice } from '../delivery/voice.js';
import type { Participant } from '../participants/participant.js';
import { Listener } from './feeds.js';
import type { PacketInput, PcmInput, TalkerInput } from './talker-input.js';

/** What the mixer keeps for one participant. */
export class Member {
  readonly participant: Participant;
  readonly voice: Voice;
  readonly source: MixSource;
  readonly dcBlocker: DcBlocker;
  /** Its stream of the mix, which keeps its numbering while the participant has another delivery. */
  readonly stream: Listener;
  /** One of the two is made when the first audio comes. */
  packets: PacketInput | undefined = undefined;
  pcm: PcmInput | undefined = undefined;
  /** It was part of the last block. */
  inMix = false;
  /** It has left, and what it sent is dying away. */
  gone = false;
  warnedOfRate = false;
  /** What it has asked of the stream that it gets. */
  advice: StreamAdvice = FULL_RATE;
  /** When it last moved a fader. */
  fadedAt = -Infinity;
  /** Since when a larger bundle has been waiting for a quiet moment. */
  bundleWantedAt = Infinity;
  /** The mean square of its recent peaks. */
  power = 0;

  constructor(voice: Voice) {
    const { channels } = voice.participant.request.format;
    this.participant = voice.participant;
    this.voice = voice;
    this.source = new MixSource(channels, MIX_BLOCK);
    this.dcBlocker = new DcBlocker(MIX_RATE, channels);
    this.stream = new Listener(voice.participant);
  }

  /** Undefined unless it gets the mix now. */
  get listener(): Listener | undefined {
    return this.stream.feed && this.stream;
  }

  get input(): TalkerInput | undefined {
    return this.packets ?? this.pcm;
  }
}

export class Members extends Map<Participant, Member> {
  of(participant: Participant): Member {
    const member = this.get(participant);
    if (!member) throw new Error(`participant ${participant.id} is not in this room`);
    return member;
  }
}
