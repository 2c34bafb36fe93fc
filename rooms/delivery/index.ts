import { Metronome, type Tempo } from '../../dsp/metronome.js';
import type { StreamAdvice } from '../../transport/adaptation/advice.js';
import { codecOf } from '../../transport/codecs/index.js';
import type { Subscribed } from '../../transport/protocol/client-messages.js';
import type { RoomMode } from '../../transport/protocol/messages.js';
import { SERVER_ID } from '../../transport/protocol/server-streams.js';
import type { RtpPacket } from '../../transport/rtp/packet.js';
import { codingCost, packetCost } from '../admission/costs.js';
import { overloaded } from '../admission/cpu-budget.js';
import { MIX_BLOCK_MS, MIX_RATE } from '../blocks.js';
import { Mixer } from '../mix/mixer.js';
import type { Participant } from '../participants/participant.js';
import { Forwarder } from '../relay/forwarder.js';
import type { Room } from '../room.js';
import type { JoinRequest } from '../service.js';
import { canForward } from './auto.js';
import { Hearing } from './hearing.js';
import { Voice } from './voice.js';

/** A talker's link is judged only while it has sent audio within this time. */
const JUDGED_MS = 1000;
/** A stereo mix costs a client as much as this number of mono streams, so with no more it would relieve nobody. */
const MIX_DECODING_STREAMS = 2;

/** Moves a room's audio. It forwards packets to the listeners who take them, and mixes for the rest. */
export class Delivery {
  /** When `runBlock` is next to be called; Infinity while the room needs no blocks. */
  blockDue = Infinity;
  readonly mixer: Mixer;
  private readonly room: Room;
  private readonly forwarder = new Forwarder();
  private readonly voices = new Map<Participant, Voice>();
  private readonly hearings = new Map<Participant, Hearing>();
  /** Those for whom the talkers are decoded. */
  private readonly mixedFor = new Set<Hearing>();
  private metronome: Metronome | undefined;

  constructor(room: Room) {
    this.room = room;
    this.mixer = new Mixer(room, (voice, samples, count, time) => {
      room.tap?.samples(voice.participant, samples, count, time);
      if (voice.selected || !room.speakers) this.forwarder.forwardSamples(voice, samples, count, time);
    });
  }

  /** Whether a packet must be handled as it arrives, and cannot wait for the next block. */
  get forwardsAtOnce(): boolean {
    return this.forwarder.receivers.size > 0;
  }

  /** The delivery that a newcomer starts with. */
  modeFor(request: JoinRequest): RoomMode {
    const { packetized, isTelephony } = codecOf(request.format);
    // A telephone can play only one stream.
    const { mode = isTelephony && !request.resumable ? 'mix' : this.room.mode, listen, udp } = request;
    if (!packetized) return 'mix';
    if (mode !== 'auto') return mode;
    return !listen || (udp && !udp.viaGateway && canForward(this.room, request)) ? 'relay' : 'mix';
  }

  /** Estimates, as shares of a core, of what it adds that one more participant listens, and that it talks. */
  listeningCost(request: JoinRequest, mode: RoomMode): number {
    if (!request.listen) return 0;
    if (mode === 'relay') return this.forwardingCost(request);
    return this.mixer.listeners.listeningCost(request) + (this.mixedFor.size > 0 ? 0 : this.costOfTalkers(codingCost));
  }

  talkingCost({ listen, format, transport }: JoinRequest, mode: RoomMode, marksLevels: boolean): number {
    let cost = packetCost(format, transport);
    // In a meeting the places bound the work, but for those who must be decoded to learn their level.
    if (this.room.speakers) return marksLevels ? 0 : cost + codingCost(format);
    if (mode === 'mix' || this.mixedFor.size > 0) cost += codingCost(format);
    if (mode === 'mix' && listen) cost += codingCost(format);
    for (const { participant } of this.forwarder.receivers) cost += packetCost(format, participant.request.transport);
    return cost;
  }

  add(participant: Participant): void {
    const voice = new Voice(participant);
    const hearing = new Hearing(participant);
    this.voices.set(participant, voice);
    this.hearings.set(participant, hearing);
    this.mixer.add(voice);
    this.route(hearing);
  }

  remove(participant: Participant): void {
    const voice = this.voiceOf(participant);
    const hearing = this.hearingOf(participant);
    this.voices.delete(participant);
    this.hearings.delete(participant);
    this.mixer.remove(participant);
    this.stopForwardingTo(hearing);
    this.mixedFor.delete(hearing);
    this.planBlocks();
    voice.close();
    if (!participant.talking) return;
    for (const { participant: other } of this.forwarder.receivers) other.udp?.forgetStream(participant.id);
  }

  /** Takes a talker's packet of audio, which is valid only during the call. False if it is malformed. */
  receive(talker: Participant, packet: RtpPacket, arrival: number): boolean {
    const { speakers } = this.room;
    const voice = this.voiceOf(talker);
    voice.observe(packet, arrival, true);
    if (speakers && !voice.contend(speakers, packet, arrival)) return false;
    if (!this.mixer.receive(talker, packet, arrival)) return false;
    if (voice.selected || !speakers) this.forwarder.forward(voice, packet);
    else voice.numbering.omit(packet.sequence);
    return true;
  }

  /** Notes a packet that takes a sequence number but is not to be heard, so that it is not taken for a lost one. */
  passOver(sender: Participant, packet: RtpPacket, arrival: number): void {
    const voice = this.voiceOf(sender);
    voice.observe(packet, arrival, false);
    voice.numbering.omit(packet.sequence);
    this.mixer.passOver(sender, packet, arrival);
  }

  receivePcm(talker: Participant, bytes: Uint8Array, arrival: number): void {
    this.mixer.receivePcm(talker, bytes, arrival);
    this.planBlocks();
  }

  /** Makes and sends the block that plays from `time` on, after giving up `missedSamples`. Returns its samples. */
  runBlock(time: number, missedSamples: number): number {
    const { metronome, mixer } = this;
    const count = mixer.nextBlockSize;
    if (metronome) {
      if (missedSamples > 0) metronome.skip(missedSamples);
      metronome.render(mixer.clicks.samples, count);
      this.forwarder.forwardClicks(mixer.clicks.samples, count, time);
    }
    mixer.runBlock(time, count, missedSamples, metronome !== undefined);
    return count;
  }

  setMetronome(tempo: Tempo | null): void {
    if (tempo && this.metronome) this.metronome.tempo = tempo;
    else this.metronome = tempo ? new Metronome(MIX_RATE, tempo) : undefined;
    this.planBlocks();
  }

  /** Sets the talkers whose packets a participant gets beside its mix. Throws if there is no CPU for them. */
  subscribe(listener: Participant, subscribed: Subscribed): void {
    const { host } = this.room;
    const hearing = this.hearingOf(listener);
    const begins = !hearing.getsAnyTalker && subscribed.length > 0;
    if (begins && !host.budget.grant(this.forwardingCost(listener.request), host.now())) throw overloaded();
    hearing.subscribed = subscribed;
    this.route(hearing);
  }

  /** Takes what a listener advises for the stream that it gets from `sourceId`. */
  takeAdvice(listener: Participant, sourceId: number, advice: StreamAdvice): void {
    const { auto, getsTalkers } = this.hearingOf(listener);
    const isForMix = sourceId === SERVER_ID || !getsTalkers;
    const talker = isForMix ? undefined : this.room.participants.get(sourceId);
    const voice = talker && this.voiceOf(talker);
    if (auto && isForMix === (listener.delivery === 'mix')) {
      const uplink = voice?.uplinkAdvice;
      const isCongested = advice.bitrateShare < 1 && (uplink?.bitrateShare ?? 1) === 1;
      // After a loss, a data channel holds several streams back for longer than a mix would take.
      const stalls = listener.request.udp?.viaGateway === true && advice.redundancy > (uplink?.redundancy ?? 0);
      auto.hasPoorLink = isCongested || stalls || (auto.hasPoorLink && !isForMix);
    }
    if (isForMix) this.mixer.listeners.takeAdvice(listener, advice);
    // A listener that can go to the mix does that, and does not lower the bitrate for everybody.
    else voice?.takeAdvice(listener, auto ? { ...advice, bitrateShare: 1 } : advice);
  }

  /** A listener's computer cannot keep up. */
  noteBusy(listener: Participant): void {
    const { auto } = this.hearingOf(listener);
    const talkers = [...this.voices.keys()].filter((other) => other !== listener && other.talking);
    if (auto && talkers.length > MIX_DECODING_STREAMS) auto.isBusy = true;
  }

  housekeep(now: number, turn: number): void {
    let mayBundle = true;
    for (const { participant } of this.forwarder.receivers) mayBundle &&= participant.request.adapt !== undefined;
    for (const voice of this.voices.values()) if (now - voice.audioAt < JUDGED_MS) voice.advise(now, mayBundle);
    for (const hearing of this.hearings.values()) if (hearing.auto) this.chooseDelivery(hearing, now);
    this.mixer.housekeep(now, turn);
    this.blockDue -= this.mixer.takeLead();
    this.planBlocks();
  }

  private chooseDelivery(hearing: Hearing, now: number): void {
    const { participant, auto, handoverEnd } = hearing;
    const { delivery, request, usesDatagrams } = participant;
    if (handoverEnd !== undefined) {
      if (now < handoverEnd) return;
      hearing.handoverEnd = undefined;
      return this.route(hearing);
    }
    const hasCpu = delivery === 'relay' || !this.room.host.budget.strained;
    const chosen = auto?.choose(delivery, usesDatagrams && hasCpu && canForward(this.room, request, participant), now);
    if (chosen === undefined || chosen === delivery) return;
    hearing.change(chosen, now);
    this.route(hearing);
  }

  /** Has the mixer and the forwarder serve a participant as its `Hearing` says. */
  private route(hearing: Hearing): void {
    const { participant, getsMix, getsAnyTalker } = hearing;
    const { delivery, request } = participant;
    const wasUrgent = this.forwardsAtOnce;
    if (getsAnyTalker) this.forwarder.receivers.add(hearing);
    else this.stopForwardingTo(hearing);
    // Somebody who only talks in a mix is still told everybody's `levels`.
    if (getsMix || (delivery === 'mix' && participant.connection && !request.listen)) this.mixedFor.add(hearing);
    else this.mixedFor.delete(hearing);
    this.planBlocks();
    this.mixer.listeners.setListening(participant, getsMix);
    if (this.forwardsAtOnce !== wasUrgent) this.room.host.reschedule();
  }

  private stopForwardingTo(hearing: Hearing): void {
    if (!this.forwarder.receivers.delete(hearing)) return;
    for (const voice of this.voices.values()) voice.takeAdvice(hearing.participant, undefined);
  }

  /** Blocks start on a grid that all of a thread's rooms share, so that one wake-up serves them all. */
  private planBlocks(): void {
    const { host } = this.room;
    this.mixer.setDecoding(this.mixedFor.size > 0);
    const needsBlocks = this.metronome !== undefined || this.mixer.isActive;
    if (needsBlocks === this.blockDue < Infinity) return;
    this.blockDue = needsBlocks ? Math.ceil(host.now() / MIX_BLOCK_MS) * MIX_BLOCK_MS : Infinity;
    host.reschedule();
  }

  private forwardingCost({ transport }: JoinRequest): number {
    return this.costOfTalkers((format) => packetCost(format, transport));
  }

  /** The sum of a cost over the talkers who can be heard at once. */
  private costOfTalkers(costOf: typeof codingCost): number {
    const costs = [...this.voices.keys()].filter(({ talking }) => talking).map(({ request }) => costOf(request.format));
    return costs.slice(0, this.room.state.speakers ?? Infinity).reduce((sum, cost) => sum + cost, 0);
  }

  private voiceOf(participant: Participant): Voice {
    return this.voices.get(participant) ?? absent(participant);
  }

  private hearingOf(participant: Participant): Hearing {
    return this.hearings.get(participant) ?? absent(participant);
  }
}

function absent({ id }: Participant): never {
  throw new Error(`participant ${id} is not in this room`);
}
