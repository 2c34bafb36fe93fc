import type { FaderSetting, MixBus, MixSource } from '../../dsp/mixer.js';
import { FULL_RATE, type StreamAdvice } from '../../transport/adaptation/advice.js';
import { SERVER_ID } from '../../transport/protocol/server-streams.js';
import { codingCost, packetCost } from '../admission/costs.js';
import { overloaded } from '../admission/cpu-budget.js';
import type { Participant } from '../participants/participant.js';
import type { Room } from '../room.js';
import { type JoinRequest, mixFormatOf } from '../service.js';
import { listenerBundle } from './bundling.js';
import type { Feed } from './feed.js';
import { Feeds, type Listener } from './feeds.js';
import type { Member, Members } from './member.js';

/** The share of a core that a fader takes, for each channel. */
const FADER_COST = 0.0001;
/** How long a former speaker's feed has the same input as the shared one before the listener goes back there. */
const RETURN_AFTER_MS = 1000;
/** A larger bundle makes a short gap, so it waits up to this long for a pause in which nobody hears that. */
const BUNDLE_PATIENCE_MS = 10_000;
/** A smaller room would save next to nothing by bundles, and may be a band that minds their delay. */
const SHEDDING_FROM_SIZE = 20;

/** Decides what each listener of a mix gets: a shared feed or its own, with which faders, and in which bundles. */
export class Listeners {
  readonly feeds: Feeds;
  private readonly room: Room;
  private readonly members: Members;
  private readonly clicks: MixSource;

  constructor(room: Room, members: Members, bus: MixBus, clicks: MixSource) {
    this.room = room;
    this.members = members;
    this.clicks = clicks;
    this.feeds = new Feeds(bus, () => room.speakers !== undefined);
  }

  setListening(participant: Participant, listens: boolean): void {
    const member = this.members.of(participant);
    const { stream, voice } = member;
    if (listens === (member.listener !== undefined)) return;
    if (!listens) return this.feeds.remove(stream);
    member.advice = FULL_RATE;
    stream.redundancy = participant.request.redundancy;
    this.feeds.add(stream);
    const isHeard = this.room.speakers ? voice.selected : participant.talking;
    if (isHeard || participant.seat.faders.size > 0) this.privateFeed(member);
    stream.bundle = this.bundleOf(member);
  }

  /** The SSRC of a participant's stream of the mix. */
  ssrcOf(participant: Participant): number {
    return this.members.of(participant).stream.ssrc;
  }

  listeningCost(request: JoinRequest): number {
    const format = mixFormatOf(request);
    const bundle = listenerBundle(request, this.meetingSize, false);
    return packetCost(format, request.transport) / bundle + (this.feeds.hasShared(format) ? 0 : codingCost(format));
  }

  /** To be called before the seat takes the setting. Throws if there is no CPU for it. */
  setFader(owner: Participant, seat: number, setting: FaderSetting): void {
    const { room } = this;
    const member = this.members.of(owner);
    const source = this.sourceOf(seat);
    const { listener } = member;
    if (listener && !(source && listener.own?.output.hasFader(source))) {
      const format = mixFormatOf(owner.request);
      const cost = FADER_COST * format.channels + (listener.own ? 0 : codingCost(format));
      if (!room.host.budget.grant(cost, room.host.now())) throw overloaded();
    }
    // A new feed takes the seat's faders as they were, so that this one moves gradually.
    const feed = source || !room.occupantOf(seat) ? this.privateFeed(member) : undefined;
    if (source) feed?.output.setFader(source, setting);
    member.fadedAt = room.host.now();
  }

  /** Puts a talker under the faders that the listeners have set for its seat. */
  applyFaders(talker: Participant): void {
    const { source } = this.members.of(talker);
    for (const [{ participant }, { output }] of this.feeds.private) {
      const fader = participant.seat.faders.get(talker.seat.number);
      if (fader) output.setFader(source, fader);
    }
  }

  takeAdvice(participant: Participant, advice: StreamAdvice): void {
    const member = this.members.of(participant);
    const { listener } = member;
    if (!listener) return;
    member.advice = participant.permitted(advice);
    listener.redundancy = member.advice.redundancy;
    listener.bundle = Math.max(member.advice.bundle, Math.min(listener.bundle, this.bundleOf(member)));
    const { bitrateShare } = member.advice;
    const { host } = this.room;
    const needsFeed = !listener.own && bitrateShare < 1;
    if (needsFeed && host.budget.grant(codingCost(mixFormatOf(participant.request)), host.now()))
      this.privateFeed(member);
    listener.own?.setBitrateShare(bitrateShare);
  }

  /** Starts the numbering of a participant's stream of the mix again. */
  restartStream(participant: Participant): void {
    this.members.of(participant).stream.sequence = 0;
  }

  speakerSelected(speaker: Participant): void {
    const member = this.members.get(speaker);
    if (!member?.listener) return;
    this.privateFeed(member);
    member.stream.bundle = member.advice.bundle;
  }

  /** A talker must not hear itself. In a meeting, that is seen to when it is selected. */
  talkerBegins(talker: Member): void {
    if (!this.room.speakers) this.privateFeed(talker);
  }

  talkerEnds({ source }: Member): void {
    for (const { output } of this.feeds.private.values()) output.removeFader(source);
  }

  housekeep(now: number, turn: number): void {
    for (const member of this.members.values()) {
      const hasTurn = member.bundleWantedAt < Infinity || member.participant.turn === turn;
      if (hasTurn && member.listener) this.tendListener(member, member.stream, now);
    }
  }

  private get meetingSize(): number {
    return this.room.speakers ? this.members.size : 0;
  }

  private sourceOf(seat: number): MixSource | undefined {
    if (seat === SERVER_ID) return this.clicks;
    const talker = this.room.occupantOf(seat);
    return talker?.talk ? this.members.of(talker).source : undefined;
  }

  /** The member's own feed, without its own voice and with its faders. Undefined if it does not listen. */
  private privateFeed({ listener, source, participant, advice }: Member): Feed | undefined {
    if (!listener || listener.own) return listener?.own;
    const feed = this.feeds.makePrivate(listener);
    const { number, faders } = participant.seat;
    feed.output.setFader(source, faders.get(number) ?? { gain: 0, pan: 0 }, true);
    for (const [seat, fader] of faders) {
      const other = this.sourceOf(seat);
      if (other) feed.output.setFader(other, fader, true);
    }
    if (advice.bitrateShare < 1) feed.setBitrateShare(advice.bitrateShare);
    return feed;
  }

  private tendListener(member: Member, listener: Listener, now: number): void {
    const { voice, participant, advice, fadedAt } = member;
    const { speakers, host } = this.room;
    const settled = !voice.selected && now - Math.max(voice.changedAt, fadedAt) > RETURN_AFTER_MS;
    const isPlain = participant.seat.faders.size === 0 && advice.bitrateShare === 1;
    if (speakers && listener.own && settled && isPlain) this.feeds.makeShared(listener);
    const bundle = this.bundleOf(member);
    member.bundleWantedAt = bundle > listener.bundle ? Math.min(member.bundleWantedAt, now) : Infinity;
    const overdue = host.budget.strained || now - member.bundleWantedAt > BUNDLE_PATIENCE_MS;
    if (bundle < listener.bundle || overdue || listener.feed?.isQuiet) listener.bundle = bundle;
  }

  private bundleOf({ participant, voice, advice }: Member): number {
    const { speakers, host } = this.room;
    const isSpeaking = speakers ? voice.selected : participant.talking && !participant.muted;
    if (isSpeaking) return advice.bundle;
    const sheds = host.budget.strained && this.members.size >= SHEDDING_FROM_SIZE;
    return Math.max(advice.bundle, listenerBundle(participant.request, this.meetingSize, sheds));
  }
}
