import { Decoder } from 'celt-stream/codec';
import t from 'tap';
import { startServer } from '../support/rooms.js';
import { readVectors } from '../support/vectors.js';
import { IN_CHROMIUM, openBrowser, openPage, startSite } from './support.js';

/** A third of a step of 16-bit PCM. The engines' Math functions may differ in their last bit. */
const TOLERANCE = 1e-5;

/** Each committed vector, and then its first packets again with some lost. */
const vectors = () =>
  readVectors().map((vector) => ({
    ...vector,
    packets: [...vector.packets, ...vector.packets.slice(0, 10), null, null, vector.packets[12]],
  }));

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
