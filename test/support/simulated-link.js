// A sender, a network and a jitter buffer on a simulated clock.
import { codecOf, portableCodecs } from '#dist/transport/codecs/index.js';
import { JitterBuffer } from '#dist/transport/playout/jitter-buffer.js';
import { Packetizer } from '#dist/transport/rtp/packetizer.js';
import { RtpPacket } from '#dist/transport/rtp/packet.js';
import { resolveStreamFormat } from '#dist/transport/codecs/stream-format.js';

export const BLOCK = 128;
export const BLOCK_MS = BLOCK / 48;

/**
 * `signal(n)` is the sender's nth sample, and repeats after `period` frames. `transit(sentAt, index)` gives the time on
 * the way of each copy of a packet that arrives. `before(packetizer, index)` may tamper with the sender, and return a
 * new one. `onBlock(samples, now, sounding)` sees what is played. No block is read while `isGivenUp(now)`.
 */
export function simulate(options) {
  const { seconds, signal, period = Infinity, ppm = 0, transit = () => [1], before, onBlock } = options;
  const format = resolveStreamFormat({ codec: 'L24', frameSize: 128, ...options.format });
  const { frameSize, sampleRate } = format;
  const encoder = portableCodecs.encoder(format);
  const buffer = new JitterBuffer({ ...format, outputRate: 48000, decoder: portableCodecs.decoder(format) });
  let packetizer = new Packetizer({ ssrc: 1, payloadType: codecOf(format).payloadType, frameSize, ...options.rtp });
  const frameMs = (1000 * frameSize) / sampleRate / (1 + ppm / 1e6);
  const [pcm, out, packet] = [new Float32Array(frameSize), new Float32Array(BLOCK), new RtpPacket()];
  const [frames, inFlight, scratch] = [[], [], new Uint8Array(4096)];

  function frameAt(index) {
    if (frames[index % period]) return frames[index % period];
    for (let i = 0; i < frameSize; i++) pcm[i] = signal(index * frameSize + i);
    const frame = scratch.slice(0, encoder.encode(pcm, scratch));
    if (period < Infinity) frames[index] = frame;
    return frame;
  }

  for (let block = 0, index = 0; block * BLOCK_MS < seconds * 1000; block++) {
    const now = block * BLOCK_MS;
    for (; (index + 1) * frameMs <= now; index++) {
      packetizer = before?.(packetizer, index) ?? packetizer;
      const frame = frameAt(index);
      const bytes = Buffer.from(scratch.subarray(0, packetizer.write(frame, frame.length, scratch)));
      const sentAt = (index + 1) * frameMs;
      for (const ms of transit(sentAt, index)) inFlight.push({ bytes, at: sentAt + ms });
      if (inFlight.length > 1) inFlight.sort((a, b) => a.at - b.at);
    }
    while (inFlight[0]?.at <= now) {
      const { bytes, at } = inFlight.shift();
      if (packet.parse(bytes)) buffer.push(packet, at);
    }
    const sounding = !options.isGivenUp?.(now) && buffer.read(out, BLOCK, now);
    if (!sounding) out.fill(0);
    onBlock?.(out, now, sounding, buffer);
  }
  return buffer;
}

/** Follows a sine: how far it ever departs from one (a click or a slip), and how many cycles have passed. */
export class ToneWatch {
  roughness = 0;
  cycles = 0;
  last = 0;
  beforeLast = 0;

  constructor(frequency, sampleRate = 48000) {
    this.factor = 2 * Math.cos((2 * Math.PI * frequency) / sampleRate);
  }

  add(samples, judged = true) {
    let { last, beforeLast, roughness } = this;
    for (let i = 0; i < samples.length; i++) {
      const x = samples[i];
      const error = Math.abs(x - this.factor * last + beforeLast);
      if (judged && error > roughness) roughness = error;
      if (last < 0 && x >= 0) this.cycles++;
      beforeLast = last;
      last = x;
    }
    Object.assign(this, { last, beforeLast, roughness });
  }
}
