// What the room routes share of WebRTC: the gateway, its port, and the addresses that peers are told.
import { lookup } from 'node:dns/promises';
import type { FastifyBaseLogger, FastifyRequest } from 'fastify';
import { plainAddress } from '../../platform/udp/socket.js';
import { Gateway } from '../../platform/webrtc/gateway.js';
import { candidateHosts, parseIceServer } from '../../platform/webrtc/ice.js';
import type { RoomAccess } from '../../platform/webrtc/messages.js';
import type { Address, Membership, UdpRequest } from '../../rooms/service.js';
import { RoomError } from '../../transport/protocol/errors.js';
import type { IceServer } from '../../transport/protocol/signalling.js';

/** Far enough from the rooms' UDP ports, which servers on one machine and their threads number in a row. */
const PORT_OFFSET = 10_000;
const MAX_PORT = 65535;

export interface WebRtcOptions {
  /** False turns data channels, WHIP and WHEP off. */
  readonly webrtc?: boolean | undefined;
  /** The one UDP port for WebRTC. By default `udpPort` plus 10000 if that is free, and else any free one. */
  readonly webrtcPort?: number | undefined;
  /** For peers, such as `stun:host:3478` or `turn:user:password@host:3478`. None by default. */
  readonly iceServers?: readonly string[] | undefined;
}

interface Settings extends WebRtcOptions {
  readonly udpPort?: number | undefined;
  readonly publicHost?: string | undefined;
  readonly realtime?: boolean | undefined;
}

function portsOf({ webrtcPort, udpPort = 0 }: Settings): number[] {
  if (webrtcPort === undefined)
    return udpPort > 0 && udpPort + PORT_OFFSET <= MAX_PORT ? [udpPort + PORT_OFFSET, 0] : [0];
  if (Number.isInteger(webrtcPort) && webrtcPort >= 0 && webrtcPort <= MAX_PORT) return [webrtcPort];
  throw new RangeError(`rooms.webrtcPort must be a whole number from 0 to ${MAX_PORT}, not ${webrtcPort}`);
}

const reachedAtOf = (request: FastifyRequest): string => plainAddress(request.socket.localAddress ?? '127.0.0.1');

/** For a join whose datagrams come through the gateway. */
export const gatewayUdpOf = (request: FastifyRequest): UdpRequest => ({
  srtp: true,
  pinned: false,
  reachedAt: reachedAtOf(request),
  viaGateway: true,
});

export function roomAccessOf({ udp, welcome }: Membership, rollover = 0): RoomAccess {
  if (!udp?.srtp) throw new Error('a join through the gateway was admitted without SRTP');
  return { host: udp.host, port: udp.port, keys: udp.srtp, ssrc: welcome.ssrc, rollover };
}

export class WebRtc {
  readonly gateway: Gateway;
  readonly iceServers: readonly IceServer[];
  private readonly publicHost: string | undefined;
  private readonly log: FastifyBaseLogger;

  /** `udpHost` gives the address to bind to. */
  constructor(settings: Settings, udpHost: () => Promise<string>, log: FastifyBaseLogger) {
    const { webrtc = true, iceServers = [], realtime = false } = settings;
    const ports = portsOf(settings);
    this.iceServers = iceServers.map(parseIceServer);
    this.publicHost = settings.publicHost;
    this.log = log;
    this.gateway = new Gateway({
      settings: async () => ({ host: await udpHost(), ports, realtime }),
      log: (level, fields, message) => log[level](fields, message),
    });
    if (!webrtc) this.gateway.unavailable = new RoomError('WEBRTC_UNAVAILABLE', 'WebRTC is turned off on this server');
  }

  /** Starts the gateway if need be, and tells where the caller may reach it. */
  async candidatesFor(request: FastifyRequest): Promise<Address[]> {
    const [{ host: bound, port }, published] = await Promise.all([this.gateway.start(), this.publicAddresses()]);
    const called = request.hostname.replace(/^\[|\]$/g, '');
    return candidateHosts({ bound, published, called, reachedAt: reachedAtOf(request) }).map((host) => ({
      host,
      port,
    }));
  }

  /** Looked up each time, since a home's address changes. */
  private async publicAddresses(): Promise<string[]> {
    if (!this.publicHost) return [];
    try {
      return (await lookup(this.publicHost, { all: true })).map(({ address }) => address);
    } catch (error) {
      this.log.warn({ reason: (error as Error).message }, 'the public host has no address for WebRTC');
      return [];
    }
  }
}
