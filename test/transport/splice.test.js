import t from 'tap';
import { PcmBuffer } from '#dist/transport/playout/pcm-buffer.js';
import { BLOCK, record } from '../support/simulated-link.js';

const NOTES = {
  'a low E': [41.2],
  'a low A': [55],
  '100 Hz': [100],
  '440 Hz': [440],
  '1,013 Hz': [1013],
  '9 kHz': [9000],
  'a low fifth': [82.4, 123.5],
  'a low triad': [130.8, 164.8, 196],
  'a triad': [261.6, 329.6, 392],
  'a seventh chord': [220, 277.2, 329.6, 415.3],
};

const chord = (notes) => (n) => notes.reduce((sum, hz) => sum + 0.2 * Math.sin((2 * Math.PI * hz * n) / 48000), 0);

/** The deepest dip of any note, in dB, under a Hann window just long enough to tell it from its neighbours. */
function deepestDip(samples, notes) {
  const spacing = Math.min(2 * notes[0], 400, ...notes.slice(1).map((hz, i) => hz - notes[i]));
  const length = Math.round((3 * 48000) / spacing);
  let lowest = Infinity;
  for (const hz of notes) {
    const weights = (wave) =>
      Float32Array.from(
        { length },
        (_, i) => (1 - Math.cos((2 * Math.PI * i) / length)) * wave((2 * Math.PI * hz * i) / 48000),
      );
    const [cos, sin] = [weights(Math.cos), weights(Math.sin)];
    for (let start = 0; start + length <= samples.length; start += length >> 3) {
      let [x, y] = [0, 0];
      for (let i = 0; i < length; i++) {
        x += cos[i] * samples[start + i];
        y += sin[i] * samples[start + i];
      }
      lowest = Math.min(lowest, (2 * Math.hypot(x, y)) / length);
    }
  }
  return 20 * Math.log10(0.2 / lowest);
}

for (const [name, notes] of Object.entries(NOTES)) {
  t.test(`${name} dips by less than 1 dB when packets are skipped`, async (t) => {
    for (const excess of [25, 60, 150]) {
      // The route gets shorter, and no packet overtakes another.
      const transit = (at) => [5 + Math.max(0, Math.min(excess, excess + 1500 - at))];
      const { during, buffer } = record({ seconds: 5, signal: chord(notes), transit });
      const dip = deepestDip(during(1000, 5000), notes);
      t.ok(dip < 1, `${excess} ms too many: ${dip.toFixed(2)} dB in ${buffer.counts.skips} skips`);
      t.ok(buffer.bufferMs < 25, `${buffer.bufferMs} ms are left`);
    }
  });

  t.test(`${name} dips by less than 1 dB when bare PCM is skipped`, async (t) => {
    const buffer = new PcmBuffer(48000, 1, 48000);
    const [signal, heard] = [chord(notes), new Float32Array(7 * 48000)];
    for (let at = 0, sent = 0; at < heard.length; at += BLOCK) {
      const now = at / 48;
      for (; sent + 240 <= at && (now < 500 || now > 700); sent += 240) {
        buffer.push(new Uint8Array(Int16Array.from({ length: 240 }, (_, i) => 32767 * signal(sent + i)).buffer), now);
      }
      buffer.read(heard.subarray(at, at + BLOCK), BLOCK, now);
    }
    const dip = deepestDip(heard.subarray(48000), notes);
    t.ok(dip < 1, `${dip.toFixed(2)} dB`);
    // The reserve, and less than one common period of the notes.
    t.ok(buffer.bufferMs < 10 + 37, `${buffer.bufferMs} ms are left`);
  });
}
