import { MixBus, MixSource, QUIETEST_LEVEL } from '../../dsp/mixer.js';
import { RoomError } from '../../transport/protocol/errors.js';
import type { Level } from '../../transport/protocol/messages.js';
import type { RtpPacket } from '../../transport/rtp/packet.js';
import { MIX_BLOCK, MIX_BLOCK_MS, MIX_RATE } from '../blocks.js';
import type { Voice } from '../delivery/voice.js';
import type { Participant } from '../participants/participant.js';
import type { Room } from '../room.js';
import type { JoinRequest } from '../service.js';
import { allowsAlignment, leadFor } from './alignment.js';
import { followPower, isDense } from './density.js';
import { FAST_FROM_FEEDS } from './feeds.js';
import { Listeners } from './listeners.js';
import { Member, Members } from './member.js';
import { type Effort, PacketInput, PcmInput, type TalkerInput } from './talker-input.js';

/** A `levels` message names at most this number of talkers, the loudest. */
const MAX_LEVELS = 32;
const HURRY_ABOVE_MS = 2 * MIX_BLOCK_MS;
/** Number of streams that are read between two looks at the clock. */
const STREAMS_PER_LOOK = 4;
/** In a meeting, a talker that has sent no audio for this long costs nothing until it sends again. */
const PARK_AFTER_MS = 1000;

/** Takes a block of a talker of bare PCM, as it is played. */
type PcmHandler = (voice: Voice, samples: Float32Array, count: number, time: number) => void;

/** Sums a room's talkers, block by block, for its `listeners`. */
export class Mixer {
  /** The metronome's block. */
  readonly clicks = new MixSource(1, MIX_BLOCK);
  readonly listeners: Listeners;
  private readonly room: Room;
  private readonly onPcm: PcmHandler;
  private readonly bus = new MixBus(MIX_RATE, MIX_BLOCK);
  private readonly members = new Members();
  /** Those whose input is read in each block. */
  private readonly talkers = new Set<Member>();
  /** Somebody needs the mix. Otherwise only bare PCM is read, which must be paced for recording and forwarding. */
  private isDecoding = false;
  /** Counts of the participants whose frames are shorter than a whole block, and of those who rule alignment out. */
  private shortFramed = 0;
  private unaligned = 0;
  private levelsShown = false;
  private dense = false;

  constructor(room: Room, onPcm: PcmHandler) {
    this.room = room;
    this.onPcm = onPcm;
    this.listeners = new Listeners(room, this.members, this.bus, this.clicks);
  }

  get isActive(): boolean {
    return this.isDecoding || this.talkers.size > 0;
  }

  get mixAheadMs(): number {
    return this.wantsHalfBlocks ? MIX_BLOCK_MS / 2 : MIX_BLOCK_MS;
  }

  /** Whole blocks start only where they did before, since the feeds' frames end there. */
  get nextBlockSize(): number {
    return this.wantsHalfBlocks || this.listeners.feeds.position % MIX_BLOCK !== 0 ? MIX_BLOCK / 2 : MIX_BLOCK;
  }

  add(voice: Voice): void {
    const member = new Member(voice);
    this.members.set(member.participant, member);
    this.count(member, 1);
    // Before any of its audio, so that a returning talker is not heard for a moment at full level.
    if (member.participant.talk) this.listeners.applyFaders(member.participant);
  }

  remove(participant: Participant): void {
    const member = this.members.of(participant);
    this.members.delete(participant);
    this.count(member, -1);
    this.listeners.feeds.remove(member.stream);
    member.gone = true;
    member.packets?.buffer.hush();
    if (!this.talkers.has(member)) this.dismiss(member);
    if (this.members.size === 0) for (const last of this.talkers) this.dismiss(last);
  }

  setDecoding(isDecoding: boolean): void {
    if (isDecoding === this.isDecoding) return;
    this.isDecoding = isDecoding;
    if (isDecoding) return;
    for (const member of new Set([...this.members.values(), ...this.talkers])) {
      if (member.gone) this.dismiss(member);
      else if (member.packets) this.closeInput(member);
    }
  }

  /** Whether so much of this participant's audio is waiting that it should stay until that has played. */
  hasBacklog(participant: Participant): boolean {
    return this.members.size > 1 && (this.members.of(participant).input?.hasBacklog ?? false);
  }

  receive(talker: Participant, packet: RtpPacket, arrival: number): boolean {
    if (!this.isDecoding) return true;
    const member = this.members.of(talker);
    if (!(member.packets ??= this.open(member, new PacketInput(talker))).push(packet, arrival)) return false;
    if (!member.inMix || !member.stream.own) this.beginMixing(member);
    return true;
  }

  passOver(sender: Participant, packet: RtpPacket, arrival: number): void {
    this.members.of(sender).packets?.passOver(packet, arrival);
  }

  receivePcm(talker: Participant, bytes: Uint8Array, arrival: number): void {
    const member = this.members.of(talker);
    (member.pcm ??= this.open(member, new PcmInput(talker))).push(bytes, arrival);
    this.beginMixing(member);
  }

  runBlock(time: number, count: number, missedSamples: number, hasClicks: boolean): void {
    const { bus } = this;
    const { host } = this.room;
    const { strained } = host.budget;
    const usual: Effort = strained || this.talkers.size >= FAST_FROM_FEEDS ? 'fast' : 'full';
    let effort: Effort = usual;
    let turn = 0;
    bus.begin(count);
    for (const member of this.talkers) {
      // Falling behind loses packets, and concealing them all would keep the mix behind for good.
      if (turn++ % STREAMS_PER_LOOK === 0) effort = host.now() - time > HURRY_ABOVE_MS ? 'hurried' : usual;
      this.addTalker(member, count, time, effort);
    }
    if (hasClicks) bus.add(this.clicks);
    this.listeners.feeds.render(missedSamples, strained || this.dense);
  }

  /** Milliseconds by which the next block is to run earlier. To be called at each housekeeping. */
  takeLead(): number {
    return this.unaligned === 0 ? leadFor(this.talkers) : 0;
  }

  housekeep(now: number, turn: number): void {
    const levels: Level[] = [];
    for (const member of this.talkers) {
      this.tendTalker(member, now);
      const db = member.source.takeLevel();
      member.power = followPower(member.power, db);
      if (db >= QUIETEST_LEVEL && !member.gone) levels.push({ id: member.participant.id, db });
    }
    if (levels.length > 0 || this.levelsShown) {
      this.room.roster.broadcast({ type: 'levels', levels: levels.sort((a, b) => b.db - a.db).slice(0, MAX_LEVELS) });
    }
    this.levelsShown = levels.length > 0;
    this.dense = isDense(this.talkers, this.dense);
    this.listeners.housekeep(now, turn);
  }

  private get wantsHalfBlocks(): boolean {
    return this.shortFramed > 0 && !this.room.host.budget.strained;
  }

  private count(member: Member, change: number): void {
    if (hasShortFrames(member.participant.request)) this.shortFramed += change;
    if (!allowsAlignment(member)) this.unaligned += change;
  }

  /** A member's first audio has come. */
  private open<Input extends TalkerInput>(member: Member, input: Input): Input {
    member.participant.uplink = input.buffer;
    return input;
  }

  private closeInput(member: Member): void {
    const { host } = this.room;
    this.talkers.delete(member);
    host.counters.concealedFrames += member.input?.housekeep() ?? 0;
    member.input?.close();
    member.packets = member.participant.uplink = undefined;
    member.inMix = false;
  }

  private beginMixing(member: Member): void {
    this.talkers.add(member);
    this.listeners.talkerBegins(member);
  }

  private addTalker(member: Member, count: number, time: number, effort: Effort): void {
    const { bus } = this;
    const { speakers } = this.room;
    const { input, source, participant, voice, gone } = member;
    if (!input) return;
    const muted = participant.muted || !participant.talk || (gone && input.hasBacklog);
    if (muted) member.packets?.buffer.hush();
    const needsLevel = speakers && member.pcm && !muted && !gone;
    if (!member.inMix && !needsLevel && (muted || (speakers && !voice.selected))) {
      input.pass(source.samples, count, time);
      source.gain = 0;
    } else if (input.read(source.samples, count, time, effort)) {
      if (needsLevel) speakers.noteSamples(voice, source.samples, count, source.channels, MIX_RATE, time);
      if (member.pcm && !muted) this.onPcm(voice, source.samples, count, time);
      member.dcBlocker.process(source.samples, count);
      source.muted = muted || (speakers !== undefined && !voice.selected);
      source.trim = participant.seat.ruling.gain;
      bus.add(source);
    }
    member.inMix = bus.carries(source);
    if (gone && (input.buffer.idle || (!member.inMix && source.gain === 0))) this.dismiss(member);
  }

  private tendTalker(member: Member, now: number): void {
    const { host, speakers, name } = this.room;
    const { input, participant, voice } = member;
    host.counters.concealedFrames += input?.housekeep() ?? 0;
    const measuredRate = input?.buffer.measuredRate;
    if (measuredRate !== undefined && !member.warnedOfRate) {
      const { sampleRate } = participant.request.format;
      const message = `your audio comes at about ${measuredRate} Hz, but you joined with a sampleRate of ${sampleRate}`;
      member.warnedOfRate = true;
      participant.warn(new RoomError('RATE_MISMATCH', message));
      host.log({ room: name, id: participant.id, sampleRate, measuredRate }, 'wrong sample rate');
    }
    const isQuiet = member.packets && !voice.selected && !member.inMix && now - voice.audioAt > PARK_AFTER_MS;
    if (speakers && isQuiet && !member.gone) this.talkers.delete(member);
  }

  /** The last of a member that has left and whose audio has died away. */
  private dismiss(member: Member): void {
    this.closeInput(member);
    this.room.speakers?.release(member.voice, this.room.host.now());
    this.listeners.talkerEnds(member);
  }
}

const hasShortFrames = ({ format }: JoinRequest): boolean =>
  format.frameSize * MIX_RATE < 0.75 * MIX_BLOCK * format.sampleRate;
