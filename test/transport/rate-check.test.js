import t from 'tap';
import { PcmBuffer } from '#dist/transport/playout/pcm-buffer.js';
import { seededRandom, toneAmplitude } from '../support/signals.js';
import { BLOCK, record, stalls } from '../support/simulated-link.js';

const toneAt = (rate) => (n) => 0.5 * Math.sin((2 * Math.PI * 440 * n) / rate);

/** Sends what `produced(now)` has made, in chunks of 20 ms, unless it is held back. */
function playPcm(declared, real, produced = (now) => (now * real) / 1000) {
  const buffer = new PcmBuffer(declared, 1, 48000);
  const [signal, heard, chunk] = [toneAt(real), new Float32Array(12 * 48000), Math.round(real / 50)];
  for (let at = 0, sent = 0; at < heard.length; at += BLOCK) {
    for (; !buffer.full && sent + chunk <= produced(at / 48); sent += chunk) {
      buffer.push(
        new Uint8Array(Int16Array.from({ length: chunk }, (_, i) => 32767 * signal(sent + i)).buffer),
        at / 48,
      );
    }
    buffer.read(heard.subarray(at, at + BLOCK), BLOCK, at / 48);
  }
  return { buffer, last: heard.subarray(-4800) };
}

for (const [declared, real] of [
  [48000, 44100],
  [44100, 48000],
  [48000, 16000],
  [24000, 22050],
  [16000, 48000],
]) {
  t.test(`RTP declared at ${declared} Hz and sent at ${real} Hz is found out, and plays in tune`, async (t) => {
    const random = seededRandom(1);
    const ppm = 1e6 * (real / declared - 1);
    const options = { format: { sampleRate: declared }, ppm, signal: toneAt(real), transit: () => [5 + 3 * random()] };
    const { buffer, during } = record({ seconds: 10, ...options });
    t.equal(buffer.measuredRate, real);
    t.ok(toneAmplitude(during(9000, 9100), 440) > 0.49 && buffer.bufferMs < 15);
  });

  // Bare PCM that comes much too fast is held back like a file before it can be measured.
  if (real > 1.2 * declared) continue;
  t.test(`so is bare PCM declared at ${declared} Hz and sent at ${real} Hz`, async (t) => {
    const { buffer, last } = playPcm(declared, real);
    t.equal(buffer.measuredRate, real);
    t.ok(toneAmplitude(last, 440) > 0.49 && buffer.bufferMs < 45, `${buffer.bufferMs} ms`);
  });
}

t.test('a file, a pause, a stall and drift are no other rate', async (t) => {
  const pcm = {
    'twice real time': (now) => 32 * now,
    'three times': (now) => 48 * now,
    'at once': () => 1e6,
    'half of the time': (now) => 16 * (1000 * Math.floor(now / 2000) + Math.min(1000, now % 2000)),
    'a stall each second': (now) => 16 * (now % 1000 < 300 ? now - (now % 1000) : now),
  };
  for (const [name, produced] of Object.entries(pcm)) {
    t.equal(playPcm(16000, 16000, produced).buffer.measuredRate, undefined, name);
  }
  const rtp = {
    'twice real time': { ppm: 1e6 },
    drift: { ppm: 3000 },
    pauses: { isSilent: (at) => at % 1000 > 500 },
    stalls: { transit: stalls(300, 1000, 0) },
    'a clock that stops for 8% of each second': { transit: (at) => [88 * Math.floor(at / 1000)] },
    'a link that narrows later': { transit: (at) => [Math.max(0, at - 5000) / 2] },
  };
  for (const [name, options] of Object.entries(rtp)) {
    t.equal(record({ seconds: 12, signal: () => 0.1, period: 1, ...options }).buffer.measuredRate, undefined, name);
  }
});
