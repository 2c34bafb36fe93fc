// Plays a trace through a jitter buffer in simulated time, and judges by the output alone.
//
// The decoder makes a point that turns on a circle, one channel for each coordinate. Its angle tells which of the
// sender's samples is playing. Concealment is silence.
import { readUint32, writeUint32 } from '../../common/bytes.js';
import type { FrameDecoder } from '../../transport/codecs/index.js';
import type { BufferPolicy } from '../../transport/playout/buffer-policy.js';
import { JitterBuffer } from '../../transport/playout/jitter-buffer.js';
import { RTP_HEADER_BYTES, RtpPacket, writeRtpHeader } from '../../transport/rtp/packet.js';
import type { Path } from './traces.js';

const SAMPLES_PER_MS = 48;
const BLOCK = 128;
const TURN_SAMPLES = 3840 * 32;
const LONGEST_DELAY_MS = 1000;
/** The output is examined at every so many samples. Resampling changes the step by less than the tolerance. */
const PROBE = 32;
const STEP_TOLERANCE = 0.5;

const circle = Float32Array.from({ length: 2 * TURN_SAMPLES }, (_, i) =>
  (i % 2 ? Math.sin : Math.cos)((2 * Math.PI * (i >> 1)) / TURN_SAMPLES),
);

/** Shares are of all the audio sent. */
export interface Outcome {
  /** From sending a frame to playing it. */
  readonly delayMs: number;
  /** Audio that was never played. */
  readonly missing: number;
  /** Time in which something else than the sender's audio played. */
  readonly gaps: number;
  /** The mean of the buffer's own `loss`. */
  readonly reported: number;
  /** What is missing with a fixed delay of `delayMs`, and no blocks or resampler to wait for. */
  readonly fixedMissing: number;
}

function circleDecoder(frameSize: number): FrameDecoder {
  const output = new Float32Array(2 * frameSize);
  return {
    output,
    samplesIn: () => frameSize,
    decode(bytes) {
      const start = 2 * (readUint32(bytes, 0) % TURN_SAMPLES);
      output.set(circle.subarray(start, start + output.length));
      return frameSize;
    },
    conceal() {
      output.fill(0);
      return Math.min(frameSize, BLOCK);
    },
  };
}

export function replay(path: Path, seconds: number, frameSize: number, policy: BufferPolicy): Outcome {
  const frameMs = frameSize / SAMPLES_PER_MS;
  const sentAt = (frame: number): number => (frame + 1) * frameMs;
  const arrivals = Float64Array.from({ length: Math.ceil((1000 * seconds) / frameMs) }, (_, i) => path(sentAt(i)));
  const order = Uint32Array.from(arrivals.keys()).sort((a, b) => arrivals[a] - arrivals[b] || a - b);
  const decoder = circleDecoder(frameSize);
  const buffer = new JitterBuffer({ sampleRate: 48000, channels: 2, outputRate: 48000, decoder, policy });
  const bytes = new Uint8Array(RTP_HEADER_BYTES + 4);
  const packet = new RtpPacket();
  const out = new Float32Array(2 * BLOCK);
  const blocks = Math.floor((1000 * seconds * SAMPLES_PER_MS) / BLOCK);
  let [next, position, missing, delays, sounding, silent, reported, reports] = [0, NaN, 0, 0, 0, 0, 0, 0];

  for (let block = 0; block < blocks; block++) {
    const now = (block * BLOCK) / SAMPLES_PER_MS;
    for (; next < order.length && arrivals[order[next]] <= now; next++) {
      const frame = order[next];
      writeRtpHeader(bytes, 96, frame & 0xffff, frame * frameSize, 1);
      writeUint32(bytes, RTP_HEADER_BYTES, frame * frameSize);
      if (packet.parse(bytes)) buffer.push(packet, arrivals[frame]);
    }
    if (!buffer.read(out, BLOCK, now)) out.fill(0);
    reported += buffer.loss;
    reports++;
    for (let i = 0; i < BLOCK; i += PROBE) {
      const [x, y] = [out[2 * i], out[2 * i + 1]];
      const clock = block * BLOCK + i;
      const behind = (clock - (Math.atan2(y, x) / (2 * Math.PI)) * TURN_SAMPLES + TURN_SAMPLES) % TURN_SAMPLES;
      if (x * x + y * y < 1e-4 || behind > LONGEST_DELAY_MS * SAMPLES_PER_MS) {
        if (sounding > 0) silent++;
        continue;
      }
      const surplus = clock - behind - position - PROBE;
      if (Math.abs(surplus) > STEP_TOLERANCE) missing += surplus;
      position = clock - behind;
      delays += behind;
      sounding++;
    }
  }
  const delayMs = delays / sounding / SAMPLES_PER_MS - frameMs;
  const late = arrivals.reduce((count, arrival, frame) => count + Number(arrival - sentAt(frame) > delayMs), 0);
  return {
    delayMs,
    missing: missing / position,
    gaps: silent / (silent + sounding),
    reported: reported / reports,
    fixedMissing: late / arrivals.length,
  };
}
