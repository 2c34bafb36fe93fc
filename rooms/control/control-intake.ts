import { RateLimit } from '../../common/rate-limit.js';
import { type ClientMessage, MAX_CONTROL_BYTES, parseClientMessage } from '../../transport/protocol/client-messages.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { SERVER_ID } from '../../transport/protocol/server-streams.js';
import { checkSize } from '../participants/audio-intake.js';
import type { Participant } from '../participants/participant.js';
import type { Room } from '../room.js';
import { changeRoom, changeSeat } from './moderation.js';

const MAX_CONTROL_RATE = 200;
/** For what goes on to the whole room: chat, and changes of the metronome. */
const MAX_BROADCAST_RATE = 4;
const MAX_BROADCAST_BURST = 20;

/**
 * Validates a participant's text messages and carries them out. A minor fault drops the message with a warning; a major
 * one is thrown, and ends the connection.
 */
export class ControlIntake {
  private readonly room: Room;
  private readonly sender: Participant;
  private readonly rate = new RateLimit(MAX_CONTROL_RATE, 5 * MAX_CONTROL_RATE);
  private readonly broadcasts = new RateLimit(MAX_BROADCAST_RATE, MAX_BROADCAST_BURST);

  constructor(room: Room, sender: Participant) {
    this.room = room;
    this.sender = sender;
  }

  take(json: string, now: number): void {
    checkSize('a text message', Buffer.byteLength(json), MAX_CONTROL_BYTES);
    if (!this.rate.allows(1, now)) {
      throw new RoomError('RATE_LIMITED', `send at most ${MAX_CONTROL_RATE} text messages a second`);
    }
    try {
      this.carryOut(parseClientMessage(json), now);
    } catch (error) {
      if (!(error instanceof RoomError)) throw error;
      this.sender.warn(error);
    }
  }

  private carryOut(message: ClientMessage, now: number): void {
    const { room, sender } = this;
    switch (message.type) {
      case 'mute':
        if (message.id === undefined || message.id === sender.id)
          return room.setMuted(sender.seat, message.muted, false);
        room.findSeat(message.id);
        this.checkAdmin('muting somebody else needs the admin right; a fader silences them for you');
        return changeSeat(room, message.id, { muted: message.muted });
      case 'fader': {
        const seat = 'seat' in message ? message.seat : message.id && room.findSeat(message.id).number;
        return room.setFader(sender, seat, message);
      }
      case 'report':
        if (room.mode === 'relay') sender.reception = message;
        return;
      case 'advice':
        if (sender.request.adapt) room.takeAdvice(sender, room.mode === 'mix' ? SERVER_ID : message.id, message);
        return;
      case 'path':
        return sender.useDatagrams(message.datagrams);
      case 'chat':
        this.checkBroadcastRate(now);
        return room.roster.broadcast({ type: 'chat', id: sender.id, name: sender.request.name, text: message.text });
      case 'metronome':
        if (!sender.request.talk || sender.seat.mutedByAdmin) {
          throw new RoomError('FORBIDDEN', 'only somebody who may talk can set the metronome');
        }
        this.checkBroadcastRate(now);
        return room.setMetronome(message.tempo);
      case 'remove':
        this.checkAdmin('removing somebody needs the admin right');
        return changeSeat(room, message.id, { remove: true, ban: message.ban });
      case 'gain':
        this.checkAdmin("setting a talker's gain for all needs the admin right; a fader sets it for you");
        return changeSeat(room, message.id, { gain: message.gain });
      case 'pin':
        this.checkAdmin('pinning a speaker needs the admin right');
        return changeSeat(room, message.id, { pinned: message.pinned });
      case 'mute-all':
        this.checkAdmin('muting everybody needs the admin right');
        return changeRoom(room, { muted: message.muted }, sender);
      case 'lock':
        this.checkAdmin('locking the room needs the admin right');
        return changeRoom(room, { locked: message.locked }, sender);
    }
  }

  private checkAdmin(refusal: string): void {
    if (!this.sender.request.admin) throw new RoomError('FORBIDDEN', refusal);
  }

  private checkBroadcastRate(now: number): void {
    if (this.broadcasts.allows(1, now)) return;
    throw new RoomError('RATE_LIMITED', `send the room at most ${MAX_BROADCAST_RATE} messages a second`);
  }
}
