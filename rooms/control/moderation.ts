// What an administrator can do. It applies to seats, so it also reaches somebody whose connection is down.
import { RoomError } from '../../transport/protocol/errors.js';
import type { Participant } from '../participants/participant.js';
import type { Room } from '../room.js';
import { subjectHolder } from '../seats/holder.js';
import type { ParticipantChange, ParticipantRef, RoomChange } from '../service.js';

/** After a ruling: expels whom it shuts out, and has everybody's ticket carry it. */
export function enforceRulings(room: Room): void {
  for (const participant of [...room.participants.values()]) {
    if (!room.memory.isShutOut(participant.seat)) room.renewTicket(participant);
    else room.host.expel(participant, new RoomError('REMOVED', 'you were removed from the room'));
  }
  room.setState({ locked: room.memory.locked });
}

export function changeSeat(room: Room, id: number, change: Omit<ParticipantChange, keyof ParticipantRef>): void {
  const { muted, gain, pinned, remove, ban } = change;
  const seat = room.findSeat(id);
  if (room.memory.isShutOut(seat) && !ban) throw new RoomError('NO_SUCH_PARTICIPANT', `${id} has been removed already`);
  if (pinned && !room.speakers) throw new RoomError('BAD_REQUEST', 'only a room with "speakers" has places to pin');
  if (muted !== undefined) room.setMuted(seat, muted, true);
  if (gain !== undefined || pinned !== undefined) {
    Object.assign(seat, { gain: gain ?? seat.gain, pinned: pinned ?? seat.pinned });
    room.seatChanged(seat);
  }
  if (ban && seat.holder) room.memory.setBanned(seat.holder, true);
  if (!remove && !ban) return;
  room.memory.remove(seat);
  enforceRulings(room);
}

/** `sender` is spared when everybody is muted. */
export function changeRoom(room: Room, change: Omit<RoomChange, 'room'>, sender?: Participant): void {
  const { locked, muted, ban, unban } = change;
  const { memory } = room;
  if (muted !== undefined) {
    const seats = memory.allSeats();
    for (const { seat } of room.participants.values()) seats.add(seat);
    for (const seat of seats) if (!muted || seat !== sender?.seat) room.setMuted(seat, muted, true);
  }
  if (locked !== undefined) memory.setLocked(locked);
  if (ban !== undefined) memory.setBanned(subjectHolder(ban), true);
  if (unban !== undefined) memory.setBanned(subjectHolder(unban), false);
  if ((locked ?? ban ?? unban) !== undefined) enforceRulings(room);
}
