// A sender, a network and a jitter buffer on a simulated clock.
import { StreamAdvisor } from '#dist/transport/adaptation/advisor.js';
import { codecOf, portableCodecs } from '#dist/transport/codecs/index.js';
import { JitterBuffer } from '#dist/transport/playout/jitter-buffer.js';
import { Packetizer } from '#dist/transport/rtp/packetizer.js';
import { RtpPacket } from '#dist/transport/rtp/packet.js';
import { resolveStreamFormat } from '#dist/transport/codecs/stream-format.js';

export const BLOCK = 128;
export const BLOCK_MS = BLOCK / 48;

/**
 * `signal(n)` is the sender's nth sample, and repeats after `period` frames. `transit(sentAt, index, bytes)` gives the
 * time on the way of each copy of a packet that arrives. `before(packetizer, index)` may tamper with the sender, and
 * return a new one. While `isSilent(sentAt)` it sends only a keepalive a second. `onBlock(samples, now, sounding, buffer)`
 * sees what is played. No block is read while `isGivenUp(now)`, and it is passed over while `isUnheard(now)`.
 * With `adapt`, the receiver's advice reaches the sender after `adapt.delayMs`, and `adapt.onAdvice(advice, now)` sees it.
 */
export function simulate(options) {
  const { seconds, signal, period = Infinity, ppm = 0, transit = () => [1], before, onBlock, adapt, policy } = options;
  const format = resolveStreamFormat({ codec: 'L24', frameSize: 128, ...options.format });
  const { frameSize, sampleRate } = format;
  const { payloadType } = codecOf(format);
  const { codecs = portableCodecs } = options;
  const [encoder, decoder] = [codecs.encoder(format), codecs.decoder(format)];
  const buffer = new JitterBuffer({ ...format, outputRate: 48000, decoder, payloadType, policy });
  const advisor = adapt && new StreamAdvisor(format, { bundles: adapt.bundles ?? true });
  let packetizer = new Packetizer({ ssrc: 1, payloadType, frameSize, ...options.rtp });
  const frameMs = (1000 * frameSize) / sampleRate / (1 + ppm / 1e6);
  const [pcm, out, packet] = [new Float32Array(frameSize), new Float32Array(BLOCK), new RtpPacket()];
  const [frames, inFlight, advised, scratch] = [[], [], [], new Uint8Array(4096)];
  let [lastSent, nextLook] = [0, 100];

  function frameAt(index) {
    if (frames[index % period]) return frames[index % period];
    for (let i = 0; i < frameSize; i++) pcm[i] = signal(index * frameSize + i);
    const frame = scratch.slice(0, encoder.encode(pcm, scratch));
    if (period < Infinity) frames[index % period] = frame;
    return frame;
  }

  function send(length, sentAt, index) {
    if (length === 0) return;
    const bytes = Buffer.from(scratch.subarray(0, length));
    lastSent = sentAt;
    for (const ms of transit(sentAt, index, bytes)) {
      const at = sentAt + ms;
      inFlight.splice(inFlight.findLastIndex((other) => other.at <= at) + 1, 0, { bytes, at });
    }
  }

  function exchangeAdvice(now) {
    if (now >= nextLook && !options.isGivenUp?.(now)) {
      nextLook = now + 100;
      const advice = advisor.advise(now);
      if (advice) advised.push({ advice, at: now + (adapt.delayMs ?? 20) });
    }
    while (advised[0]?.at <= now) {
      const { advice } = advised.shift();
      encoder.setBitrate?.(advice.bitrateShare * format.bitrate);
      Object.assign(packetizer, { redundancy: advice.redundancy, bundle: advice.bundle });
      frames.length = 0;
      adapt.onAdvice?.(advice, now);
    }
  }

  for (let block = 0, index = 0; block * BLOCK_MS < seconds * 1000; block++) {
    const now = block * BLOCK_MS;
    for (; (index + 1) * frameMs <= now; index++) {
      packetizer = before?.(packetizer, index) ?? packetizer;
      const frame = frameAt(index);
      const sentAt = (index + 1) * frameMs;
      if (options.isSilent?.(sentAt)) {
        send(packetizer.flush(scratch), sentAt, index);
        packetizer.skip(frameSize);
        if (sentAt - lastSent >= 1000) send(packetizer.writeKeepalive(scratch), sentAt, index);
      } else {
        send(packetizer.write(frame, frame.length, scratch), sentAt, index);
      }
    }
    while (inFlight[0]?.at <= now) {
      const { bytes, at } = inFlight.shift();
      if (!packet.parse(bytes)) continue;
      buffer.push(packet, at);
      advisor?.observe(packet, at);
    }
    if (advisor) exchangeAdvice(now);
    const unheard = options.isUnheard?.(now);
    if (unheard) buffer.pass(BLOCK, now);
    const sounding = !unheard && !options.isGivenUp?.(now) && buffer.read(out, BLOCK, now);
    if (!sounding) out.fill(0);
    onBlock?.(out, now, sounding, buffer);
  }
  return buffer;
}

/** As `simulate`, and keeps what is played. `during(from, to)` gives a stretch of it, by milliseconds. */
export function record(options) {
  const heard = new Float32Array(48000 * options.seconds + BLOCK);
  const buffer = simulate({
    ...options,
    onBlock(samples, now, ...rest) {
      heard.set(samples, Math.round(48 * now));
      options.onBlock?.(samples, now, ...rest);
    },
  });
  return { buffer, during: (from, to) => heard.subarray(48 * from, 48 * to) };
}

/** A transit for `simulate`: packets are held for the first `length` ms of each `period`, from `from` until `to`. */
export const stalls =
  (length, period, from = period, to = Infinity) =>
  (sentAt) => [5 + (sentAt < from || sentAt >= to ? 0 : Math.max(0, length - ((sentAt - from) % period)))];

/**
 * A transit for `simulate`: a link of `kilobits(now)` a second that counts IP and UDP headers. It queues up to `queueMs`,
 * and drops the rest. A policer lets that much pass at once instead.
 */
export function bottleneck(kilobits, { queueMs = 1000, policer = false, delayMs = 20, headerBytes = 28 } = {}) {
  let freeAt = 0;
  return (sentAt, _index, bytes) => {
    if (freeAt - sentAt > queueMs) return [];
    freeAt = Math.max(freeAt, sentAt) + (8 * (bytes.length + headerBytes)) / kilobits(sentAt);
    return [delayMs + (policer ? 0 : freeAt - sentAt)];
  };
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
