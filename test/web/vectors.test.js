import { Decoder, Encoder, FRAME_SIZES, PROFILES } from 'celt-stream/codec';
import t from 'tap';
import { startServer } from '../support/rooms.js';
import { interleave, noise, sine } from '../support/signals.js';
import { IN_CHROMIUM, openBrowser, openPage, startSite } from './support.js';

/** A third of a step of 16-bit PCM. The engines' Math functions may differ in their last bit. */
const TOLERANCE = 1e-5;

/** Yields { name, format, packets }, with null for a lost packet. */
function* vectors() {
  for (const profile of PROFILES) {
    for (const frameSize of FRAME_SIZES) {
      for (const channels of [1, 2]) {
        const encoder = new Encoder({ profile, frameSize, channels });
        const length = 60 * frameSize;
        const voices = [1, 2].slice(0, channels).map((voice) => {
          const burst = noise(length, 0.4, voice);
          return sine(length, 310 * voice, 0.3).map((value, i) => value + (i % 3000 < 200 ? burst[i] : 0));
        });
        const [signal, size] = [interleave(voices), frameSize * channels];
        const packets = Array.from({ length: 60 }, (_, i) => encoder.encode(signal.subarray(i * size, (i + 1) * size)));
        for (const lost of [20, 40, 41, 42]) packets[lost] = null;
        yield { name: `${profile}, ${frameSize} samples, ${channels} channels`, format: encoder.format, packets };
      }
    }
  }
}

const WORKLET = `
  import { Decoder, usesSimd } from '/dist/codec/index.js';
  registerProcessor('decoder', class extends AudioWorkletProcessor {
    constructor() {
      super();
      this.port.onmessage = ({ data: { format, packets } }) => {
        const decoder = new Decoder(format);
        this.port.postMessage({ usesSimd, frames: packets.map((packet) => decoder.decode(packet)) });
      };
    }
    process() { return true; }
  });`;

t.test(
  "the vectors decode in Chromium's audio thread, under the page's policy, as they do in Node",
  IN_CHROMIUM,
  async (t) => {
    const policy = (await fetch((await startServer(t)).base)).headers.get('content-security-policy');
    const page = await openPage(t, await openBrowser(t), await startSite(t, { '/decoder.js': WORKLET }, policy));
    await page.evaluate(async () => {
      const context = new AudioContext();
      await context.audioWorklet.addModule('/decoder.js');
      window.decoder = new AudioWorkletNode(context, 'decoder');
    });
    for (const { name, format, packets } of vectors()) {
      const { usesSimd, frames } = await page.evaluate(
        (vector) =>
          new Promise((resolve) => {
            window.decoder.port.onmessage = ({ data }) => resolve(data);
            window.decoder.port.postMessage(vector);
          }),
        { format, packets: packets.map((packet) => packet && Uint8Array.from(packet)) },
      );
      const decoder = new Decoder(format);
      let worst = 0;
      packets.forEach((packet, index) => {
        decoder.decode(packet).forEach((value, i) => (worst = Math.max(worst, Math.abs(value - frames[index][i]))));
      });
      t.ok(usesSimd && worst <= TOLERANCE, `${name}: off by ${worst} at most, SIMD ${usesSimd}`);
    }
  },
);
