// Answers the offers for a data channel that come over one participant's WebSocket.
import type { FastifyRequest } from 'fastify';
import { RateLimit } from '../../common/rate-limit.js';
import { channelAnswer } from '../../platform/webrtc/descriptions.js';
import type { GatewayPeer } from '../../platform/webrtc/gateway.js';
import { parseChannelOffer } from '../../platform/webrtc/offer.js';
import type { Connection, Membership } from '../../rooms/service.js';
import { type ClientMessage, MAX_CONTROL_BYTES } from '../../transport/protocol/client-messages.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { parseMessage } from '../../transport/protocol/messages.js';
import type { ClientSignal, ServerSignal } from '../../transport/protocol/signalling.js';
import { toApiError } from '../errors.js';
import type { Interceptor } from './socket-connection.js';
import { roomAccessOf, type WebRtc } from './webrtc.js';

const OFFER = 'rtc-offer';
const OFFER_INTERVAL_SECONDS = 5;
const OFFER_BURST = 5;
/** Beyond so many refusals in a row, offers go on to the room, which ends a connection that floods it. */
const MAX_REFUSALS = 20;
const BACK_TO_SOCKET = JSON.stringify({ type: 'path', datagrams: false } satisfies ClientMessage);

/** Anything else, an oversized offer too, is for the room to judge. */
function offerIn(text: string): ClientSignal | undefined {
  if (text.length > MAX_CONTROL_BYTES || !text.includes(OFFER)) return undefined;
  try {
    const { type, attempt, sdp } = parseMessage(text);
    if (type !== OFFER) return undefined;
    return { type, attempt: typeof attempt === 'number' ? attempt : 0, sdp: typeof sdp === 'string' ? sdp : '' };
  } catch {
    return undefined;
  }
}

export class ChannelSignalling implements Interceptor {
  private readonly webrtc: WebRtc;
  private readonly request: FastifyRequest;
  private readonly connection: Connection;
  private readonly membership: Membership;
  private readonly rate = new RateLimit(1 / OFFER_INTERVAL_SECONDS, OFFER_BURST);
  private refusals = 0;
  private current: ClientSignal | undefined;
  private peer: GatewayPeer | undefined;
  /** All of a connection's channels share its SRTP keys, so each begins above the counts that have been used. */
  private nextRollover = 0;

  /** Invites the client to make an offer. */
  constructor(webrtc: WebRtc, request: FastifyRequest, connection: Connection, membership: Membership) {
    this.webrtc = webrtc;
    this.request = request;
    this.connection = connection;
    this.membership = membership;
    this.tell({ type: 'rtc-ready', iceServers: webrtc.iceServers });
  }

  /** True if the message was an offer, and has been dealt with. */
  take(text: string): boolean {
    const offer = offerIn(text);
    if (!offer) return false;
    if (!this.rate.allows(1, performance.now())) {
      const message = `make at most one offer in ${OFFER_INTERVAL_SECONDS} s`;
      this.tell({ type: 'rtc-closed', attempt: offer.attempt, code: 'RATE_LIMITED', message });
      return ++this.refusals <= MAX_REFUSALS;
    }
    this.refusals = 0;
    this.close();
    this.current = offer;
    this.answer(offer).catch((error: unknown) => this.fail(offer, error));
    return true;
  }

  /** Ends the channel, if there is one. The room's audio goes back to the WebSocket without waiting for the client. */
  close(): void {
    if (this.peer) this.membership.text(BACK_TO_SOCKET);
    this.peer?.close();
    this.current = this.peer = undefined;
  }

  private async answer(signal: ClientSignal): Promise<void> {
    const offer = parseChannelOffer(signal.sdp);
    const candidates = await this.webrtc.candidatesFor(this.request);
    if (signal !== this.current) return;
    this.peer = this.webrtc.gateway.open(
      { credentials: offer.credentials, room: roomAccessOf(this.membership, this.nextRollover) },
      {
        rollover: (count) => (this.nextRollover = count + 1),
        ended: (reason) => this.fail(signal, new RoomError('WEBRTC_FAILED', `the data channel has ended: ${reason}`)),
      },
    );
    const sdp = channelAnswer(offer, { credentials: await this.peer.credentials, candidates });
    if (signal === this.current) this.tell({ type: 'rtc-answer', attempt: signal.attempt, sdp });
  }

  private fail(signal: ClientSignal, error: unknown): void {
    if (signal !== this.current) return;
    const { code, message } = toApiError(error);
    if (code === 'INTERNAL') this.request.log.error({ err: error }, 'an offer failed');
    else this.request.log.debug({ code, id: this.membership.welcome.id }, message);
    this.close();
    this.tell({ type: 'rtc-closed', attempt: signal.attempt, code, message });
  }

  private tell(signal: ServerSignal): void {
    this.connection.text(JSON.stringify(signal), false);
  }
}
