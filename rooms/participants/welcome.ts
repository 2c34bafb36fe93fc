import { PROTOCOL_VERSION, type Welcome } from '../../transport/protocol/messages.js';
import { REDUNDANCY_PAYLOAD_TYPE } from '../../transport/rtp/redundancy.js';
import { codecOf } from '../../transport/codecs/index.js';
import { MIX_BLOCK_MS } from '../mix/mix-room.js';
import type { Participant } from './participant.js';
import type { Room } from '../room.js';
import type { Address } from '../service.js';

export function welcomeFor({ id, ssrc, request, peer }: Participant, room: Room, udp: Address | undefined): Welcome {
  const { format, talk, redundancy, fallbacks } = request;
  return {
    type: 'welcome',
    id,
    protocol: PROTOCOL_VERSION,
    room: room.name,
    mode: room.mode,
    format,
    talk,
    ssrc,
    payloadType: codecOf(format).payloadType,
    redundancyPayloadType: REDUNDANCY_PAYLOAD_TYPE,
    redundancy,
    mixAheadMs: room.mode === 'mix' ? MIX_BLOCK_MS : 0,
    participants: [...room.participants.values()].map(({ info }) => info),
    ...(udp && { udp: { ...udp, ...(peer?.keys && { srtp: peer.keys }) } }),
    ...(fallbacks && { fallbacks }),
  };
}
