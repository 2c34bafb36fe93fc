import t from 'tap';
import { FRAME_SIZES } from 'celt-stream/codec';
import { heapFloats } from '#dist/codec/kernels/index.js';
import { barkBands } from '#dist/codec/stages/bands.js';
import { Mdct } from '#dist/codec/stages/mdct.js';
import { Synthesis } from '#dist/codec/stages/synthesis.js';
import { lowDelayWindow, symmetricWindow } from '#dist/codec/stages/window.js';
import { noise, snr } from '../support/signals.js';

const [signal, block, spectrum] = [heapFloats(1024), heapFloats(512), heapFloats(512)];

t.test("the fast transform is the MDCT's sum, with the paper's window", async (t) => {
  for (const size of FRAME_SIZES) {
    const overlap = size / 2;
    const rising = (n) =>
      n < 0 ? 0 : n >= overlap ? 1 : Math.sin((Math.PI / 2) * Math.sin((Math.PI * (n + 0.5)) / (2 * overlap)) ** 2);
    signal.set(noise(1024, 1, size));
    // The block runs from ¾ to 1¾ frames into the signal, and the window a quarter frame further each way.
    const expected = Float64Array.from({ length: size }, (_, k) => {
      let sum = 0;
      for (let n = 0; n < 1.5 * size; n++) {
        const weight = rising(n) * rising(1.5 * size - 1 - n);
        sum += weight * signal[size / 2 + n] * Math.cos((Math.PI / size) * (n - size / 4 + 0.5) * (k + 0.5));
      }
      return sum * Math.sqrt(2 / size);
    });
    const mdct = new Mdct(symmetricWindow(size));
    mdct.fold(signal, 2 * size, block);
    mdct.toSpectrum(block, false, spectrum);
    t.ok(snr(expected, spectrum) > 110, `size ${size}`);
  }
});

t.test('both windows reconstruct exactly, through any mix of long and short blocks', async (t) => {
  for (const size of FRAME_SIZES) {
    for (const window of [symmetricWindow, lowDelayWindow]) {
      const mdct = new Mdct(window(size));
      const synthesis = new Synthesis(mdct, 1, { take: heapFloats });
      const input = noise(9 * size).fill(0, 0, size);
      const output = [false, true, true, false, true, false, false, false].flatMap((short, i) => {
        signal.set(input.subarray(i * size, (i + 2) * size));
        mdct.fold(signal, 2 * size, block);
        mdct.toSpectrum(block, short, spectrum);
        synthesis.addSpectrum(0, spectrum, short);
        return [...synthesis.frames[0]];
      });
      t.ok(snr(input.subarray(size / 2, 8.5 * size), output) > 110, `size ${size}`);
    }
  }
});

t.test('48 kHz and 256 samples have the 19 bands of the paper', async (t) => {
  const edges = [0, 3, 6, 9, 12, 15, 18, 21, 25, 29, 34, 39, 47, 56, 68, 82, 101, 128, 165, 213];
  t.same([...barkBands(48000, 256, 3).edges], edges);
});
