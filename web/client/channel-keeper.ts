// The page's side of the data channel. A worker cannot make an RTCPeerConnection, so this one is held here, and its
// channel is handed to the network worker.
import { CHANNEL, type IceServer, type ServerSignal } from '../../transport/protocol/signalling.js';
import type { ChannelEvent, NetworkCommand } from './network-messages.js';
import { wireChannel } from './channel-wiring.js';

const CONNECT_MS = 12_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 60_000;
/** After a channel that has lasted this long, the next is tried as promptly as the first. */
const STEADY_MS = 30_000;

type TellWorker = (command: NetworkCommand, transfer?: Transferable[]) => void;

/** Makes a channel whenever the server invites one, and again, ever more slowly, when it fails. */
export class ChannelKeeper {
  private readonly tell: TellWorker;
  private iceServers: readonly IceServer[] = [];
  private connection: RTCPeerConnection | undefined;
  private attempt = 0;
  private retryMs = FIRST_RETRY_MS;
  private openedAt = Infinity;
  private timer = 0;

  constructor(tell: TellWorker) {
    this.tell = tell;
  }

  take(news: ServerSignal | ChannelEvent): void {
    if (news.type === 'rtc-ready') {
      this.iceServers = news.iceServers;
      this.retryMs = FIRST_RETRY_MS;
      return this.begin();
    }
    const { connection, attempt } = this;
    if (!connection || news.attempt !== attempt) return;
    if (news.type === 'rtc-answer') {
      connection.setRemoteDescription({ type: 'answer', sdp: news.sdp }).catch(() => this.fail(attempt));
    } else if (news.type === 'channel-open') {
      clearTimeout(this.timer);
      this.openedAt = performance.now();
    } else if (news.type === 'rtc-closed' && news.code === 'WEBRTC_UNAVAILABLE') this.stop();
    else this.fail(attempt);
  }

  /** Ends the channel, until the server invites another. */
  stop(): void {
    clearTimeout(this.timer);
    if (this.connection) this.tell({ type: 'drop-channel' });
    this.connection?.close();
    this.connection = undefined;
    this.openedAt = Infinity;
    this.attempt++;
  }

  private begin(): void {
    this.stop();
    const { attempt } = this;
    this.timer = setTimeout(() => this.fail(attempt), CONNECT_MS);
    this.offer(attempt).catch(() => this.fail(attempt));
  }

  /** The offer needs no candidates: the server answers wherever our checks come from. */
  private async offer(attempt: number): Promise<void> {
    const connection = (this.connection = new RTCPeerConnection({ iceServers: [...this.iceServers] }));
    connection.onconnectionstatechange = () => connection.connectionState === 'failed' && this.fail(attempt);
    const { label, ...settings } = CHANNEL;
    this.handOver(connection.createDataChannel(label, { ...settings, ordered: false }), attempt);
    const { sdp = '' } = await connection.createOffer();
    await connection.setLocalDescription({ type: 'offer', sdp });
    if (attempt === this.attempt) this.tell({ type: 'send', message: { type: 'rtc-offer', attempt, sdp } });
  }

  /** A channel can be transferred only in the task that made it, and in some browsers not at all. */
  private handOver(channel: RTCDataChannel, attempt: number): void {
    try {
      this.tell({ type: 'channel', attempt, channel }, [channel]);
    } catch {
      const { port1: port, port2: workerPort } = new MessageChannel();
      const send = wireChannel(channel, (news) => port.postMessage(news));
      port.onmessage = ({ data }: MessageEvent<ArrayBuffer>) =>
        send(new Uint8Array(data)) || port.postMessage('dropped');
      this.tell({ type: 'channel', attempt, channel: workerPort }, [workerPort]);
    }
  }

  private fail(attempt: number): void {
    if (attempt !== this.attempt) return;
    if (performance.now() - this.openedAt > STEADY_MS) this.retryMs = FIRST_RETRY_MS;
    this.stop();
    // The random part keeps a room's clients from all returning at once.
    this.timer = setTimeout(() => this.begin(), this.retryMs * (1 + Math.random() / 2));
    this.retryMs = Math.min(LONGEST_RETRY_MS, 2 * this.retryMs);
  }
}
