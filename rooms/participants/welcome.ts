// What a participant is told of its own place in the room.
import { codecOf } from '../../transport/codecs/index.js';
import { PROTOCOL_VERSION, type Welcome } from '../../transport/protocol/messages.js';
import { REDUNDANCY_PAYLOAD_TYPE } from '../../transport/rtp/redundancy.js';
import { isAllowed } from '../rights.js';
import type { Room } from '../room.js';
import { issueTicket } from '../seats/ticket-issue.js';
import type { Participant } from './participant.js';

export function welcomeFor(participant: Participant, room: Room): Welcome {
  const { id, ssrc, seat, request, udp, talk, delivery } = participant;
  const { format, mixFormat, listen, redundancy, fallbacks, telephoneEventPayloadType } = request;
  const { mixer } = room.audio;
  return {
    type: 'welcome',
    id,
    protocol: PROTOCOL_VERSION,
    room: room.name,
    mode: delivery,
    format,
    talk,
    ssrc,
    payloadType: codecOf(format).payloadType,
    redundancyPayloadType: REDUNDANCY_PAYLOAD_TYPE,
    redundancy,
    mixAheadMs: delivery === 'mix' || request.mode === 'auto' ? mixer.mixAheadMs : 0,
    mixSsrc: mixer.listeners.ssrcOf(participant),
    ...(mixFormat && { mixFormat }),
    participants: room.roster.visibleTo(participant).map(({ info }) => info),
    seat: seat.number,
    listen,
    admin: isAllowed(request, 'admin'),
    mutedBySelf: seat.mutedBySelf,
    size: room.participants.size,
    state: room.state,
    speaking: room.speaking,
    adapt: request.adapt !== undefined,
    ...(room.recentChat.length > 0 && { chat: [...room.recentChat] }),
    ...(seat.faders.size > 0 && { faders: seat.faderList }),
    ...(request.resumable && { ticket: issueTicket(participant, room) }),
    ...(udp && !request.udp?.viaGateway && { udp: udp.target }),
    ...(telephoneEventPayloadType !== undefined && { telephoneEventPayloadType }),
    ...(fallbacks && { fallbacks }),
  };
}
