import { isIPv6 } from 'node:net';
import type { Welcome } from '../../transport/protocol/messages.js';
import { codecOf } from '../../transport/codecs/index.js';
import type { Address } from '../../rooms/service.js';

/** Describes the stream that the room sends to a participant (RFC 8866), for a player that receives it at `address`. */
export function sessionDescription(welcome: Welcome, { host, port }: Address): string {
  const { id, format, payloadType, redundancy, redundancyPayloadType: redundantType, udp } = welcome;
  const eventType = welcome.telephoneEventPayloadType;
  const { encoding, parameters } = codecOf(format).sdp(format);
  const connection = `IN IP${isIPv6(host) ? 6 : 4} ${host}`;
  const types = [redundancy > 0 ? redundantType : undefined, payloadType, eventType].filter(
    (type) => type !== undefined,
  );
  const lines = ['v=0', `o=- ${id} 1 ${connection}`, 's=celt-stream', `c=${connection}`, 't=0 0'];
  lines.push(
    `m=audio ${port} ${udp?.srtp ? 'RTP/SAVP' : 'RTP/AVP'} ${types.join(' ')}`,
    `a=rtpmap:${payloadType} ${encoding}`,
  );
  if (parameters) lines.push(`a=fmtp:${payloadType} ${parameters}`);
  if (redundancy > 0) {
    lines.push(`a=rtpmap:${redundantType} red/${encoding.slice(encoding.indexOf('/') + 1)}`);
    lines.push(`a=fmtp:${redundantType} ${new Array<number>(redundancy + 1).fill(payloadType).join('/')}`);
  }
  if (eventType !== undefined) {
    lines.push(`a=rtpmap:${eventType} telephone-event/${format.sampleRate}`, `a=fmtp:${eventType} 0-15`);
  }
  if (udp?.srtp) lines.push(`a=crypto:1 ${udp.srtp.suite} inline:${udp.srtp.receiveKey}`);
  return `${lines.join('\r\n')}\r\n`;
}
