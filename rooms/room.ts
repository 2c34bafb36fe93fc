import { RoomError } from '../transport/protocol/errors.js';
import type { ClientMessage, RoomMode, ServerMessage } from '../transport/protocol/messages.js';
import type { FaderSetting } from '../dsp/mixer.js';
import type { RtpPacket } from '../transport/rtp/packet.js';
import type { Participant } from './participants/participant.js';
import type { JoinRequest } from './service.js';

export const noSuchRoom = (): RoomError =>
  new RoomError('NO_SUCH_ROOM', 'nobody is in this room; it begins with its first participant');

/** Who is here, and the control messages. A subclass moves the audio. */
export abstract class Room {
  abstract readonly mode: RoomMode;
  readonly name: string;
  readonly participants = new Map<number, Participant>();

  constructor(name: string) {
    this.name = name;
  }

  /** Takes a packet with a payload from a talker, which is valid only during the call. False if it is malformed. */
  abstract receive(talker: Participant, packet: RtpPacket, arrival: number): boolean;

  /** Estimates, as shares of a core, of what it adds that one more participant listens, and that it talks. */
  abstract listeningCost(request: JoinRequest): number;
  abstract talkingCost(request: JoinRequest): number;

  /** The same for a fader's move; undefined if it adds nothing. */
  abstract faderCost(listener: Participant, source: Participant): number | undefined;

  protected abstract setFader(listener: Participant, source: Participant, setting: FaderSetting): void;

  add(participant: Participant): void {
    this.broadcast({ type: 'joined', participant: participant.info });
    this.participants.set(participant.id, participant);
  }

  remove(participant: Participant): void {
    this.participants.delete(participant.id);
    this.broadcast({ type: 'left', id: participant.id });
  }

  find(id: number): Participant {
    const participant = this.participants.get(id);
    if (participant) return participant;
    throw new RoomError('NO_SUCH_PARTICIPANT', `nobody in this room has the id ${id}; they may have left`);
  }

  control(sender: Participant, message: ClientMessage): void {
    if (message.type === 'fader') {
      this.setFader(sender, this.find(message.id), message);
    } else if (message.type === 'report') {
      if (this.mode === 'relay') sender.reception = message;
    } else {
      const target = this.find(message.id ?? sender.id);
      if (target !== sender && !sender.request.admin) {
        throw new RoomError('FORBIDDEN', 'muting somebody else needs the admin right; a fader silences them for you');
      }
      this.setMuted(target, message.muted, target !== sender);
    }
  }

  /** An administrator's mute and a participant's own are separate: neither can undo the other's. */
  setMuted(participant: Participant, muted: boolean, byAdmin: boolean): void {
    const before = participant.muted;
    if (byAdmin) participant.mutedByAdmin = muted;
    else participant.mutedBySelf = muted;
    if (participant.muted !== before) this.broadcast({ type: 'muted', id: participant.id, muted: participant.muted });
  }

  /** Each gets the figures of all talkers and its own, so that a large audience costs no more than its size. */
  sendStats(share: (participant: Participant) => boolean): void {
    let talkers: string[] | undefined;
    for (const participant of this.participants.values()) {
      if (!participant.link || !share(participant)) continue;
      talkers ??= [...this.participants.values()].flatMap(({ request, stats }) =>
        request.talk ? JSON.stringify(stats) : [],
      );
      const all = participant.request.talk ? talkers : [...talkers, JSON.stringify(participant.stats)];
      participant.link.text(`{"type":"stats","participants":[${all.join()}]}`, true);
    }
  }

  protected broadcast(message: ServerMessage): void {
    const json = JSON.stringify(message);
    for (const { link } of this.participants.values()) link?.text(json, message.type === 'levels');
  }
}
