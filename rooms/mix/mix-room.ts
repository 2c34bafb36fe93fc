import { randomInt } from 'node:crypto';
import { JitterBuffer } from '../../transport/playout/jitter-buffer.js';
import { type FaderSetting, MixBus, MixSource, QUIETEST_LEVEL } from '../../dsp/mixer.js';
import { Packetizer } from '../../transport/rtp/packetizer.js';
import { PcmBuffer } from '../../transport/playout/pcm-buffer.js';
import type { RtpPacket } from '../../transport/rtp/packet.js';
import { codecOf } from '../../transport/codecs/index.js';
import { type StreamFormat } from '../../transport/codecs/stream-format.js';
import { nodeCodecs } from '../../streams/opus/room-codecs.js';
import { codingCost, packetCost } from '../admission/costs.js';
import { Feed, type Subscriber } from './feed.js';
import type { Participant } from '../participants/participant.js';
import { Room } from '../room.js';
import type { Counters, JoinRequest } from '../service.js';

const MIX_RATE = 48000;
const MIX_BLOCK = 128;
export const MIX_BLOCK_MS = (1000 * MIX_BLOCK) / MIX_RATE;
/** With this many private mixes, they are encoded `fast`; and with this many talkers, their gaps are concealed so. */
export const FAST_FROM_FEEDS = 32;
/** A `levels` message names no more than the loudest so many. */
const MAX_LEVELS = 32;
/** Less PCM than this plays out after its sender has gone. More keeps the sender's place, and counts against limits. */
const MAX_ORPHANED_MS = 100;
const HURRY_ABOVE_MS = 2 * MIX_BLOCK_MS;
/** The clock is read once for so many streams. */
const STREAMS_PER_LOOK = 4;
/** So many who may talk share a lane before the next lane gets its turn. */
const LANE_RUN = 8;
/** The share of a core that a fader takes, for each channel. */
const FADER_COST = 0.0001;

interface Member extends Subscriber {
  readonly source: MixSource;
  /** Made when the first audio comes. */
  input?: JitterBuffer | PcmBuffer;
  feed?: Feed;
  /** Names the feed for as long as it is a shared one. */
  sharedKey?: string | undefined;
  held: boolean;
  gone: boolean;
  concealed: number;
}

const feedKey = (format: StreamFormat, lane: number): string => JSON.stringify([format, lane]);

/**
 * Gives each participant the sum of the others. Everybody starts on the feed that all of their format share, and gets
 * one of their own with their first audio or fader.
 */
export class MixRoom extends Room {
  readonly mode = 'mix';
  private readonly bus = new MixBus(MIX_RATE, MIX_BLOCK);
  private readonly members = new Map<Participant, Member>();
  private readonly talking = new Set<Member>();
  private readonly ownFeeds = new Set<Feed>();
  private readonly sharedFeeds = new Map<string, Feed>();
  private readonly counters: Counters;
  private levelsShown = false;
  private blocks = 0;
  private possibleTalkers = 0;

  constructor(name: string, counters: Counters) {
    super(name);
    this.counters = counters;
  }

  override add(participant: Participant): void {
    const { format, redundancy, listen } = participant.request;
    const { codec, frameSize, channels } = format;
    const rtp = { ssrc: randomInt(1, 2 ** 31), payloadType: codecOf({ codec }).payloadType, frameSize, redundancy };
    const packetizer = codec === 'pcm' ? undefined : new Packetizer(rtp);
    const source = new MixSource(channels, MIX_BLOCK);
    const member: Member = {
      participant,
      packetizer,
      unsent: false,
      source,
      held: false,
      gone: false,
      concealed: 0,
    };
    if (listen) this.subscribe(member, this.sharedFeed(member));
    this.members.set(participant, member);
    super.add(participant);
  }

  override remove(participant: Participant): void {
    super.remove(participant);
    const member = this.member(participant);
    this.members.delete(participant);
    this.unsubscribe(member);
    member.gone = true;
    if (this.isPlayingOut(member)) participant.mutedByAdmin = true;
    if (!member.input || this.members.size === 0) this.dismiss(member);
    if (this.members.size === 0) for (const last of this.talking) this.dismiss(last);
  }

  listeningCost({ listen, format, transport }: JoinRequest): number {
    if (!listen) return 0;
    return packetCost(format, transport) + (this.sharedFeeds.has(feedKey(format, 0)) ? 0 : codingCost(format));
  }

  talkingCost({ listen, format, transport }: JoinRequest): number {
    return packetCost(format, transport) + (listen ? 2 : 1) * codingCost(format);
  }

  faderCost(listener: Participant, source: Participant): number | undefined {
    const { feed, sharedKey } = this.member(listener);
    const { format } = listener.request;
    if (!feed || !source.request.talk || feed.output.hasFader(this.member(source).source)) return undefined;
    return FADER_COST * format.channels + (sharedKey === undefined ? 0 : codingCost(format));
  }

  /** Whether so much of this participant's audio is waiting that it should stay until that has played. */
  hasBacklog(participant: Participant): boolean {
    return this.members.size > 1 && this.isPlayingOut(this.member(participant));
  }

  receive(talker: Participant, packet: RtpPacket, arrival: number): boolean {
    const input = this.inputOf(this.member(talker));
    return input instanceof JitterBuffer && input.push(packet, arrival);
  }

  receivePcm(talker: Participant, bytes: Uint8Array, arrival: number): void {
    const member = this.member(talker);
    const input = this.inputOf(member);
    if (!(input instanceof PcmBuffer)) return;
    input.push(bytes, arrival);
    this.regulate(member, input);
  }

  /** Mixes and sends the block that plays from `time` on. */
  mix(time: number, missed: number): void {
    const { bus } = this;
    bus.begin(MIX_BLOCK);
    this.blocks++;
    const fast = this.talking.size >= FAST_FROM_FEEDS;
    let turn = 0;
    let hurried = false;
    for (const member of this.talking) {
      const { input, source, participant } = member;
      source.muted = participant.muted;
      // Falling behind loses packets, and concealing them all would keep the mix behind for good.
      if (input instanceof JitterBuffer) {
        if (turn++ % STREAMS_PER_LOOK === 0) hurried = performance.now() - time > HURRY_ABOVE_MS;
        input.hurried = hurried;
        input.fast = fast;
      }
      const sounding = input?.read(source.samples, MIX_BLOCK, time);
      if (sounding) bus.add(source);
      if (member.gone && (input?.idle || (source.muted && !bus.carries(source)))) this.dismiss(member);
      else if (member.held && input instanceof PcmBuffer) this.regulate(member, input);
    }
    // Talkers come first: they are the ones who feel delay.
    for (const feed of this.ownFeeds) feed.render(missed, this.ownFeeds.size >= FAST_FROM_FEEDS);
    for (const feed of this.sharedFeeds.values()) feed.render(missed);
  }

  sendLevels(): void {
    const levels: { id: number; db: number }[] = [];
    for (const member of this.talking) {
      this.countConcealed(member);
      const db = member.source.takeLevel();
      if (db >= QUIETEST_LEVEL && !member.gone) levels.push({ id: member.participant.id, db });
    }
    if (levels.length > 0 || this.levelsShown) {
      this.broadcast({ type: 'levels', levels: levels.sort((a, b) => b.db - a.db).slice(0, MAX_LEVELS) });
    }
    this.levelsShown = levels.length > 0;
  }

  protected setFader(listener: Participant, source: Participant, setting: FaderSetting): void {
    if (source.request.talk) this.ownFeed(this.member(listener))?.output.setFader(this.member(source).source, setting);
  }

  private member(participant: Participant): Member {
    const member = this.members.get(participant);
    if (!member) throw new Error(`participant ${participant.id} is not in this room`);
    return member;
  }

  private isPlayingOut({ input }: Member): boolean {
    return input instanceof PcmBuffer && input.backlogMs > MAX_ORPHANED_MS;
  }

  private inputOf(member: Member): JitterBuffer | PcmBuffer {
    if (member.input) return member.input;
    const { format } = member.participant.request;
    this.ownFeed(member);
    this.talking.add(member);
    return (member.participant.reception = member.input =
      format.codec === 'pcm'
        ? new PcmBuffer(format.sampleRate, format.channels, MIX_RATE)
        : new JitterBuffer({ ...format, outputRate: MIX_RATE, decoder: nodeCodecs.decoder(format) }));
  }

  private regulate(member: Member, { full }: PcmBuffer): void {
    if (full !== member.held) member.participant.link?.hold(full);
    member.held = full;
  }

  /**
   * A frame of several blocks is encoded in the last of them, and a private feed keeps the rhythm of the shared one
   * that it came from. Those who may talk therefore start in different lanes, each with its frames ending in another
   * block, or all the encoding would fall into the same one.
   */
  private sharedFeed(member: Member): Feed {
    const { format, talk } = member.participant.request;
    const lanes = Math.ceil((format.frameSize * MIX_RATE) / format.sampleRate / MIX_BLOCK);
    const lane = talk ? Math.floor(this.possibleTalkers++ / LANE_RUN) % lanes : 0;
    member.sharedKey = feedKey(format, lane);
    let feed = this.sharedFeeds.get(member.sharedKey);
    if (!feed) {
      feed = new Feed(this.bus, format);
      feed.lead((this.blocks + lane) % lanes);
      this.sharedFeeds.set(member.sharedKey, feed);
    }
    return feed;
  }

  private ownFeed(member: Member): Feed | undefined {
    if (!member.feed || member.sharedKey === undefined) return member.feed;
    const feed = new Feed(this.bus, member.participant.request.format, member.feed);
    feed.output.setFader(member.source, { gain: 0, pan: 0 });
    member.feed.sendUnsent(member);
    this.unsubscribe(member);
    this.subscribe(member, feed);
    this.ownFeeds.add(feed);
    member.sharedKey = undefined;
    return feed;
  }

  private subscribe(member: Member, feed: Feed): void {
    member.feed = feed;
    feed.subscribers.add(member);
  }

  private unsubscribe(member: Member): void {
    const { feed } = member;
    if (!feed?.subscribers.delete(member) || feed.subscribers.size > 0) return;
    this.ownFeeds.delete(feed);
    if (member.sharedKey !== undefined) this.sharedFeeds.delete(member.sharedKey);
    feed.close();
  }

  private countConcealed(member: Member): void {
    if (!(member.input instanceof JitterBuffer)) return;
    this.counters.concealedFrames += member.input.counts.concealed - member.concealed;
    member.concealed = member.input.counts.concealed;
  }

  /** The last of a member that has left and whose audio has died away. */
  private dismiss(member: Member): void {
    this.talking.delete(member);
    this.countConcealed(member);
    for (const { output } of this.ownFeeds) output.removeFader(member.source);
    if (member.input instanceof JitterBuffer) member.input.close();
  }
}
