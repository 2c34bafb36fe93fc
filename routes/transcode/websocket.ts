// WebSocket /v1/transcode.
import type { FastifyRequest } from 'fastify';
import type { WebSocket } from 'ws';
import { MAX_PACKET_BYTES } from '../../codec/index.js';
import { isFfmpegFormat } from '../../streams/ffmpeg/formats.js';
import type { TranscodeOptions } from '../../streams/options.js';
import { MAX_OPUS_PACKET_BYTES } from '../../streams/opus/libopus.js';
import { ApiError, closeWithError } from '../errors.js';
import type { Client, Conversion, Conversions } from './conversions.js';
import { transcodeError, withStatus } from './errors.js';
import { optionsOfQuery, warningsOfQuery } from './query.js';

/** A message of bytes is passed on in pieces of this size. Packets are never larger. */
const PIECE_BYTES = 2 ** 16;
/** Output that may wait for the socket before the conversion is paused. */
const SEND_BUFFER_BYTES = 2 ** 14;
const CLOSE_GRACE_MS = 1000;
const MAX_TEXT_BYTES = 256;

/** The type of a text message. Speech services spell `KeepAlive` in several ways, and clients written for them may too. */
function typeOf(text: Buffer): 'end' | 'keepalive' | undefined {
  try {
    const type = text.length < MAX_TEXT_BYTES && (JSON.parse(text.toString()) as { type?: unknown } | null)?.type;
    return type === 'end' ? type : typeof type === 'string' && /^keep[-_]?alive$/i.test(type) ? 'keepalive' : undefined;
  } catch {
    return undefined;
  }
}

function receive(socket: WebSocket, conversion: Conversion, { from }: TranscodeOptions): void {
  const { stream } = conversion;
  const maxBytes = from === 'celt' ? MAX_PACKET_BYTES : from === 'opus' ? MAX_OPUS_PACKET_BYTES : Infinity;
  const refuse = (problem: string): void => conversion.fail(transcodeError('BAD_MESSAGE', problem));
  socket.on('message', (data: Buffer, isBinary) => {
    if (conversion.isOver) return;
    conversion.count('bytesIn', data.length);
    const type = isBinary ? undefined : typeOf(data);
    if (type === 'keepalive') return;
    if (stream.writableEnded) return refuse('a message came after {"type":"end"}');
    if (!isBinary) {
      if (!type) return refuse('audio goes in binary messages; text is {"type":"end"} or {"type":"keepalive"}');
      stream.end();
      // There will be no `drain` now.
      return socket.resume();
    }
    if (data.length > maxBytes || (maxBytes < Infinity && data.toString('latin1', 0, 5) === 'OggS\0')) {
      return refuse(`from=${String(from)} takes one bare packet a message; to send a file, leave from out`);
    }
    let at = 0;
    do if (!stream.write(data.subarray(at, (at += PIECE_BYTES)))) socket.pause();
    while (at < data.length);
  });
  stream.on('drain', () => socket.resume());
}

function send(socket: WebSocket, conversion: Conversion): void {
  const { stream } = conversion;
  let unsent = 0;
  let ended = false;
  function proceed(): void {
    if (socket.bufferedAmount < SEND_BUFFER_BYTES || unsent === 0) stream.resume();
    // `ws` gives a peer 30 s to answer a close, so that must not wait behind audio for a slow reader.
    if (!ended || unsent > 0 || conversion.isOver) return;
    conversion.complete();
    socket.close(1000);
  }
  stream.on('data', (chunk: Buffer) => {
    unsent++;
    socket.send(chunk, (error) => {
      if (error) return conversion.abandon();
      unsent--;
      conversion.count('bytesOut', chunk.length);
      proceed();
    });
    if (socket.bufferedAmount >= SEND_BUFFER_BYTES) stream.pause();
  });
  stream.on('end', () => {
    ended = true;
    proceed();
  });
}

function clientOf(socket: WebSocket, request: FastifyRequest, options: Partial<TranscodeOptions>): Client {
  const { sampleRate = 48000, channels = 1, to } = options;
  return {
    packets: true,
    onFormat(format) {
      const hasHeader = to !== undefined && (to === 'wav' || isFfmpegFormat(to));
      const isExpected = hasHeader || (format.sampleRate === sampleRate && format.channels === channels);
      if (!isExpected) socket.send(JSON.stringify({ type: 'format', ...format }));
    },
    onWarning: (warning) => socket.send(JSON.stringify({ type: 'warning', ...warning })),
    onFailure(error) {
      if (!(error instanceof ApiError)) request.log.error({ err: error }, 'conversion failed');
      closeWithError(socket, error);
      if (!(error instanceof ApiError && error.code === 'SHUTTING_DOWN')) return;
      // A client that does not read would keep the server from stopping.
      socket.resume();
      setTimeout(() => socket.terminate(), CLOSE_GRACE_MS).unref();
    },
  };
}

export function convertLive(conversions: Conversions, socket: WebSocket, request: FastifyRequest): void {
  try {
    const options = optionsOfQuery(request.query);
    const client = clientOf(socket, request, options);
    const conversion = conversions.start({ live: true, ...options }, client);
    for (const warning of warningsOfQuery(request.query)) client.onWarning(warning);
    socket.on('close', () => conversion.abandon());
    receive(socket, conversion, options);
    send(socket, conversion);
  } catch (error) {
    clientOf(socket, request, {}).onFailure(withStatus(error));
  }
}
