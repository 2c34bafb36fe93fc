// Turns what a caller asks for into what it may have.
import { isIP } from 'node:net';
import type { FastifyRequest } from 'fastify';
import type { Address, JoinRequest, UdpRequest } from '../../rooms/service.js';
import { plainAddress } from '../../platform/udp/socket.js';
import { parseBitrate } from '../../streams/options.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { checkRedundancy, resolveStreamFormat } from '../../transport/codecs/stream-format.js';
import { checkRight, grantOf, isLoopback } from '../auth/guard.js';
import { hasRight } from '../auth/tokens.js';
import type { Cluster } from './cluster.js';
import type { JoinFields } from './schemas.js';

export interface Wish extends JoinFields {
  readonly transport: JoinRequest['transport'];
  readonly sendTo?: Address | undefined;
}

export interface AdmissionOptions {
  readonly hasSecret: boolean;
  readonly cluster: Cluster;
}

function bitrateOf(text: string | undefined): number | undefined {
  try {
    return text === undefined ? undefined : parseBitrate(text);
  } catch (error) {
    throw new RoomError('UNSUPPORTED_BITRATE', (error as Error).message);
  }
}

function destinationOf(caller: string, { host: given, port }: Address, hasSecret: boolean): Address {
  const host = given === 'localhost' ? '127.0.0.1' : plainAddress(given);
  if (!isIP(host)) throw new RoomError('BAD_REQUEST', 'sendTo.host must be an IP address, or localhost');
  // Without a secret everybody is an administrator, so the rule has to be another one.
  if (!hasSecret && host !== caller && !(isLoopback(host) && isLoopback(caller))) {
    throw new RoomError('FORBIDDEN', "without a secret, sendTo must be the caller's own address");
  }
  return { host, port };
}

function udpRequestOf(request: FastifyRequest, wish: Wish, { hasSecret, cluster }: AdmissionOptions): UdpRequest {
  const { srtp = hasSecret, sendTo, codec } = wish;
  if (codec === 'pcm') throw new RoomError('UNSUPPORTED_FORMAT', 'pcm has no packets to send over UDP; use L16');
  if (!srtp) checkRight(grantOf(request), 'admin', 'plain RTP');
  if (sendTo) checkRight(grantOf(request), 'admin', 'sendTo');
  const reachedAt = plainAddress(request.socket.localAddress ?? '127.0.0.1');
  const caller = plainAddress(cluster.callerOf(request));
  return { srtp, sendTo: sendTo && destinationOf(caller, sendTo, hasSecret), pinned: hasSecret, reachedAt };
}

export function admit(request: FastifyRequest, room: string, wish: Wish, options: AdmissionOptions): JoinRequest {
  const grant = grantOf(request, room);
  const { talk = hasRight(grant, 'talk'), listen = hasRight(grant, 'listen'), redundancy = 0, mode, transport } = wish;
  if (talk) checkRight(grant, 'talk', 'talking');
  if (listen || !talk) checkRight(grant, 'listen', 'listening');
  const format = resolveStreamFormat({ ...wish, bitrate: bitrateOf(wish.bitrate) });
  checkRedundancy(format, redundancy);
  const udp = transport === 'udp' ? udpRequestOf(request, wish, options) : undefined;
  const name = grant.name ?? wish.name ?? '';
  const admin = hasRight(grant, 'admin');
  // Without a secret, another node would refuse a page that this one served.
  const mayFallBack = request.ws && (options.hasSecret || request.headers.origin === undefined);
  const fallbacks = mayFallBack ? options.cluster.fallbacksFor(request) : undefined;
  return { room, mode, name, transport, format, redundancy, talk, listen, admin, udp, fallbacks };
}
