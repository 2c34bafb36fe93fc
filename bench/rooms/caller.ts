// One client of the load generator: real sockets, but no codec. It sends ready packets, and times those that come.
import { once } from 'node:events';
import { WebSocket } from 'ws';
import type { Format } from '../../codec/index.js';
import { readUint16, readUint32 } from '../../common/bytes.js';
import { loadLibc } from '../../platform/libc.js';
import { SrtpSender } from '../../platform/srtp/index.js';
import { createUdpSocket } from '../../platform/udp/socket.js';
import { RoomError } from '../../transport/protocol/errors.js';
import { parseServerMessage, type Welcome } from '../../transport/protocol/messages.js';
import { ECHO_SSRC } from '../../transport/protocol/server-streams.js';
import { NO_LEVEL } from '../../transport/rtp/audio-level.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import { Packetizer } from '../../transport/rtp/packetizer.js';
import { MAX_BUNDLE } from '../../transport/rtp/redundancy.js';
import type { VoiceFrame } from './voices.js';

/** `udp` joins with a POST. `udp+control` and `srtp+control` also hold a WebSocket, as the Node client does. `floor` does not join. */
export type Way = 'udp' | 'srtp' | 'udp+control' | 'srtp+control' | 'websocket' | 'floor';

export interface CallerOptions {
  readonly port: number;
  readonly room: string;
  readonly way: Way;
  readonly format: Format;
  readonly talk: boolean;
  /** Joins a meeting as our clients do, and marks its levels. */
  readonly speakers?: number | undefined;
  /** Times UDP packets when this process gets round to them, even where the kernel could tell when they came. */
  readonly timedHere?: boolean;
}

export interface Tally {
  /** Frames that came, and those of them that were more than a frame's length behind the quickest. */
  received: number;
  late: number;
  /** Frames that the timestamps show to be missing. */
  lost: number;
}

type Seat = Pick<Welcome, 'ssrc' | 'payloadType' | 'udp'>;

interface UdpSocket {
  send(datagram: Uint8Array): void;
  /** Takes in what has come, if that does not happen by itself. */
  collect?(): void;
  close(): void;
}

const stamped = loadLibc() && (await import('./stamped-socket.js'));
export const kernelCanTime = stamped !== undefined;

/** The quickest transit is forgotten at this rate, lest one early packet set the mark for good. */
const FORGETTING = 1e-5;

const scratch = new Uint8Array(MAX_RTP_BYTES);

export class Caller {
  readonly options: CallerOptions;
  tally: Tally = { received: 0, late: 0, lost: 0 };
  private socket: WebSocket | undefined;
  private udp: UdpSocket | undefined;
  private srtp: SrtpSender | undefined;
  private packetizer!: Packetizer;
  private leaveUrl: string | undefined;
  private quickestMs = Infinity;
  private lastSequence = NaN;
  private lastTimestamp = NaN;

  private constructor(options: CallerOptions) {
    this.options = options;
  }

  /** Rejects with a `RoomError` if the server refuses. */
  static async join(options: CallerOptions): Promise<Caller> {
    const caller = new Caller(options);
    const { ssrc, payloadType, udp } = await caller.takeSeat();
    caller.packetizer = new Packetizer({ ssrc, payloadType, frameSize: options.format.frameSize });
    if (udp) {
      caller.udp = await caller.connect(udp.port);
      caller.srtp = udp.srtp && new SrtpSender(udp.srtp.sendKey);
      // The floor would take a talker for a listener, and send it frames with another's timestamps.
      if (options.way !== 'floor' || !options.talk) caller.keepalive();
    }
    return caller;
  }

  /** A frame that is `lost` is numbered but not sent. */
  send({ bytes, level }: VoiceFrame, lost: boolean): void {
    const length = this.packetizer.write(bytes, bytes.length, scratch, this.options.speakers ? level : NO_LEVEL);
    if (!lost) this.transmit(length);
  }

  /** Lets a frame's time go by. */
  pause(): void {
    this.packetizer.skip(this.options.format.frameSize);
  }

  keepalive(): void {
    if (this.udp) this.transmit(this.packetizer.writeKeepalive(scratch, this.options.speakers && 0));
  }

  collect(): void {
    this.udp?.collect?.();
  }

  /** Without `farewell` it just vanishes, and the server has to notice. */
  async leave(farewell = true): Promise<void> {
    this.udp?.close();
    if (farewell) this.socket?.close();
    else this.socket?.terminate();
    if (farewell && this.leaveUrl) await (await fetch(this.leaveUrl, { method: 'DELETE' })).arrayBuffer();
  }

  private async connect(port: number): Promise<UdpSocket> {
    if (stamped && !this.options.timedHere) {
      return new stamped.StampedSocket(port, (packet, arrivalMs) => this.time(packet, arrivalMs));
    }
    const socket = createUdpSocket('127.0.0.1').on('message', (packet) => this.time(packet));
    await new Promise<void>((resolve) => socket.connect(port, '127.0.0.1', resolve));
    // The port is closed when a server has stopped, which the tally shows.
    return socket.on('error', () => undefined);
  }

  /** Sends the packet that is in `scratch`. */
  private transmit(length: number): void {
    const packet = Buffer.from(scratch.subarray(0, this.srtp?.protectInPlace(scratch, length) ?? length));
    if (this.udp) this.udp.send(packet);
    else this.socket?.send(packet);
  }

  private async takeSeat(): Promise<Seat> {
    const { port, room, way, format, talk, speakers } = this.options;
    if (way === 'floor') return { ssrc: 1, payloadType: 96, udp: { host: '127.0.0.1', port } };
    const url = new URL(`http://127.0.0.1:${port}/v1/rooms/${room}`);
    const meeting = speakers ? { speakers, adapt: true, resumable: true } : {};
    const parameters = { codec: 'celt', ...format, talk, srtp: way.startsWith('srtp'), ...meeting };
    if (way === 'udp' || way === 'srtp') {
      const body = JSON.stringify(parameters);
      const headers = { 'content-type': 'application/json' };
      const response = await fetch(`${url.href}/rtp`, { method: 'POST', headers, body });
      const answer = (await response.json()) as Seat &
        Required<Seat>['udp'] &
        Record<'url' | 'code' | 'message', string>;
      if (!response.ok) throw RoomError.from(answer);
      this.leaveUrl = new URL(answer.url, url).href;
      return { ...answer, udp: answer };
    }
    const transport = way === 'websocket' ? way : 'udp';
    for (const [name, value] of Object.entries({ ...parameters, transport })) url.searchParams.set(name, String(value));
    this.socket = new WebSocket(url).on('message', (data: Buffer, isBinary) => isBinary && this.time(data));
    const first = parseServerMessage(String((await once(this.socket, 'message'))[0]));
    if (first.type === 'welcome') return first;
    throw first.type === 'error' ? RoomError.from(first) : new Error(`${first.type} came first`);
  }

  /** SRTP leaves the header readable, so nothing is decrypted. */
  private time(packet: Uint8Array, arrivalMs = performance.now()): void {
    if (readUint32(packet, 8) === ECHO_SSRC) return;
    const { frameSize, sampleRate } = this.options.format;
    const { tally } = this;
    const frameMs = (1000 * frameSize) / sampleRate;
    const timestamp = readUint32(packet, 4);
    const transitMs = arrivalMs - (1000 * timestamp) / sampleRate;
    this.quickestMs = Math.min(this.quickestMs + FORGETTING * frameMs, transitMs);
    // A packet has the timestamp of its newest frame. Outside a meeting it has no other.
    const sequence = readUint16(packet, 2);
    const advance = Math.round((timestamp - this.lastTimestamp) / frameSize) || 1;
    const inOrder = sequence === ((this.lastSequence + 1) & 0xffff);
    const frames = this.options.speakers && inOrder && advance <= MAX_BUNDLE ? advance : 1;
    tally.received += frames;
    if (transitMs > this.quickestMs + frameMs) tally.late += frames;
    tally.lost += Math.max(0, advance - frames);
    this.lastSequence = sequence;
    this.lastTimestamp = timestamp;
  }
}
