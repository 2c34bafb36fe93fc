// The least that any mixing server must do: a UDP echo, with one decode and one encode a frame. Its argument is the
// format, as JSON. A packet without payload makes its sender a listener until it talks: it gets a copy of one talker's echo.
import { Decoder, Encoder, type EncoderOptions } from '../../codec/index.js';
import { createUdpSocket } from '../../platform/udp/socket.js';
import { copyBytes } from '../../common/bytes.js';
import { RTP_HEADER_BYTES } from '../../transport/rtp/packet.js';
import { answerParent } from './processes.js';

const format = JSON.parse(process.argv[2]) as EncoderOptions;
const talkers = new Map<number, { decoder: Decoder; encoder: Encoder; first: boolean }>();
const listeners = new Set<number>();
const pcm = new Decoder(format).decode(null);
const socket = createUdpSocket('127.0.0.1');

socket.on('message', (packet, { address, port }) => {
  if (packet.length === RTP_HEADER_BYTES) {
    if (!talkers.has(port)) listeners.add(port);
    return;
  }
  let talker = talkers.get(port);
  if (!talker) {
    talker = { decoder: new Decoder(format), encoder: new Encoder(format), first: talkers.size === 0 };
    talkers.set(port, talker);
    listeners.delete(port);
  }
  talker.decoder.decodeFrom(packet, RTP_HEADER_BYTES, packet.length - RTP_HEADER_BYTES, pcm);
  const echo = Buffer.allocUnsafe(packet.length);
  copyBytes(packet, 0, RTP_HEADER_BYTES, echo, 0);
  talker.encoder.encodeInto(pcm, echo, RTP_HEADER_BYTES);
  socket.send(echo, port, address);
  if (talker.first) for (const listener of listeners) socket.send(echo, listener, address);
});

await new Promise<void>((resolve) => socket.bind(0, '127.0.0.1', resolve));
answerParent(socket.address().port, () => socket.close());
