import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { exportTake } from '#dist/streams/take/export.js';
import { clickNear, clicks, fromBytes, record, talk } from '../recording/support.js';
import { seeded, Simulation } from '../support/simulation.js';

const MINUTE = 60_000;
const RATE = 8000;
const WAV_HEADER_BYTES = 44;
const CLICK_MS = 5000;

/** A stem of 16-bit samples that is read in pieces. */
function openStem(t, path) {
  const descriptor = openSync(path);
  t.teardown(() => closeSync(descriptor));
  function between(fromMs, toMs) {
    const bytes = Buffer.alloc((2 * (toMs - fromMs) * RATE) / 1000);
    readSync(descriptor, bytes, 0, bytes.length, WAV_HEADER_BYTES + (2 * fromMs * RATE) / 1000);
    return fromBytes('s16le', bytes, 2);
  }
  return { between, sampleRate: RATE };
}

t.test('an hour at -200, 0 and +200 ppm with loss, jitter, a late join and a reconnection stays aligned', async (t) => {
  const simulation = await Simulation.start();
  const random = seeded(1);
  // 2% loss, 20 ms of jitter on average, and every seven minutes a queue that stands for one.
  const transit = (now) =>
    random() < 0.02 ? NaN : 10 - 20 * Math.log(1 - random()) + (now % (7 * MINUTE) > 6 * MINUTE ? 80 : 0);
  const joinAs = (name, ppm, timestamp) =>
    talk(simulation, {
      name,
      sub: name,
      ppm,
      transit,
      sound: clicks(CLICK_MS),
      codec: 'PCMU',
      mode: 'relay',
      rtp: { timestamp },
    });
  await joinAs('slow', -200, 2 ** 32 - 5e6);
  const fast = await joinAs('fast', 200, 0);
  const take = await record(simulation, join(t.testdir(), 'take'));
  await simulation.run(2 * MINUTE + 123);
  await joinAs('late', 0, 77);
  await simulation.run(29 * MINUTE);
  fast.leave();
  await simulation.run(3217);
  await joinAs('fast', 200, 123456789);
  await simulation.run(60 * MINUTE + 500 - simulation.now);
  t.equal((await take.stop()).tracks.length, 3, 'the reconnection goes on in the same track');

  const out = join(t.testdirName, 'out');
  const { files } = await exportTake(take.folder, out, { sampleFormat: 's16le', warn: (_code, text) => t.fail(text) });
  const paths = files.filter((file) => file.endsWith('.wav')).map((file) => join(out, file));
  t.equal(new Set(paths.map((path) => statSync(path).size)).size, 1, 'the stems and the mix are equally long');
  const stems = paths.slice(0, 3).map((path) => openStem(t, path));
  const spreads = [];
  for (let ms = 2 * MINUTE + CLICK_MS; ms <= 60 * MINUTE; ms += CLICK_MS) {
    const times = stems.map((stem) => clickNear(stem, ms + 10));
    // Loss takes some clicks.
    if (!times.some(Number.isNaN)) spreads.push(Math.max(...times) - Math.min(...times));
  }
  const worst = (some) => Math.max(...some);
  t.ok(spreads.length > 600, `${spreads.length} of 696 clicks are in all three stems`);
  t.ok(worst(spreads.slice(0, 10)) < 2, `${worst(spreads.slice(0, 10))} ms apart at the start`);
  t.ok(worst(spreads.slice(-10)) < 2, `${worst(spreads.slice(-10))} ms apart at the end`);
  t.ok(worst(spreads) < 2, `${worst(spreads)} ms apart at worst`);
});
