// The worker that holds a room's WebSocket. Packets pass between it and the audio thread, so a busy page delays none.
import { parseServerMessage, type ServerMessage } from '../../transport/protocol/messages.js';
import { SILENCE_LIMIT_MS } from '../../transport/client/core.js';
import { concernsMedia } from '../../transport/client/media-messages.js';
import type { NetworkDelivery } from '../worklet/messages.js';
import type { NetworkCommand, NetworkReport, Refusal } from './network-messages.js';

/** Above this, a packet would only add to the delay of a congested connection, and is dropped. */
const MAX_BUFFERED_BYTES = 16 * 1024;
const FAREWELL_MS = 1000;

let audio: MessagePort | undefined;
let socket: WebSocket | undefined;
let droppedPackets = 0;

const report = (news: NetworkReport): void => postMessage(news);
const deliver = (delivery: NetworkDelivery): void => audio?.postMessage(delivery);
const failure = (message: string): Refusal => ({ code: 'CONNECTION_FAILED', message });

/** A browser hides why a handshake failed, but the server gives the same answer to a plain request. */
async function explainRefusal(url: string): Promise<Refusal> {
  const { host } = new URL(url);
  let response: Response;
  try {
    const signal = AbortSignal.timeout(SILENCE_LIMIT_MS);
    response = await fetch(url.replace(/^ws/, 'http'), { signal, cache: 'no-store' });
  } catch {
    return failure(`${host} cannot be reached, or does not admit pages of this site`);
  }
  const answer = (await response.json().catch(() => undefined)) as Partial<Refusal> | null | undefined;
  const { code, message } = answer ?? {};
  if (response.ok || code === 'NO_SUCH_ROOM') {
    return failure(`${host} answers, but no WebSocket gets through to it; a proxy may be in the way`);
  }
  if (typeof code === 'string' && typeof message === 'string') return { code, message };
  return failure(`${host} answered with HTTP status ${response.status}, not with a room`);
}

function connect(url: string): void {
  const current = new WebSocket(url);
  let watchdog = 0;
  let answered = false;

  // Closing a dead connection can take the browser a minute, so nothing waits for it.
  function end(cause: Refusal | Promise<Refusal>): void {
    clearTimeout(watchdog);
    current.onmessage = current.onclose = null;
    current.close();
    socket = undefined;
    deliver({ type: 'closed' });
    void Promise.resolve(cause).then((known) => report({ type: 'closed', cause: known }));
  }

  function watch(): void {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => end(failure('the server has stopped answering')), SILENCE_LIMIT_MS);
  }

  function takeText(text: string): void {
    let message: ServerMessage;
    try {
      message = parseServerMessage(text);
    } catch {
      return end(failure('what answers at this URL is not a room'));
    }
    answered = true;
    watch();
    // On the packets' own way, so that a talker is known before its audio comes.
    if (concernsMedia(message)) deliver(message);
    report({ type: 'message', message, droppedPackets });
  }

  socket = current;
  current.binaryType = 'arraybuffer';
  current.onmessage = ({ data }: MessageEvent<ArrayBuffer | string>) =>
    typeof data === 'string' ? takeText(data) : deliver(data);
  current.onclose = () => end(answered ? failure('the connection was lost') : explainRefusal(url));
  watch();
}

function sendPacket({ data }: MessageEvent<ArrayBuffer>): void {
  const packet = new Uint8Array(data, 0, data.byteLength - 1);
  if (socket?.readyState === WebSocket.OPEN && socket.bufferedAmount <= MAX_BUFFERED_BYTES) socket.send(packet);
  else droppedPackets++;
}

function leave(): void {
  audio?.close();
  if (!socket) return close();
  socket.onclose = () => close();
  socket.close(1000);
  setTimeout(() => close(), FAREWELL_MS);
}

onmessage = ({ data: command, ports }: MessageEvent<NetworkCommand>) => {
  switch (command.type) {
    case 'audio':
      audio = ports[0];
      audio.onmessage = sendPacket;
      break;
    case 'connect':
      connect(command.url);
      break;
    case 'send':
      if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(command.message));
      break;
    case 'leave':
      leave();
  }
};
