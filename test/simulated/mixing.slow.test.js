import t from 'tap';
import { Scheduler } from '#dist/rooms/scheduler.js';
import { warmUp } from '#dist/rooms/threads/warm-up.js';
import { countingPcm, fromPcm, rtp, toPcm } from '../support/rooms.js';
import { sine, snr, toneAmplitude } from '../support/signals.js';
import { Simulation, tone } from '../support/simulation.js';

const mean = (samples) => samples.reduce((sum, x) => sum + x) / samples.length;

for (const mode of ['mix', 'relay']) {
  t.test(`${mode}: everybody hears all of the others, whatever their codec, and not themselves`, async (t) => {
    const room = await Simulation.start();
    const formats = [{ frameSize: 128 }, { codec: 'opus', transport: 'udp' }, { codec: 'PCMU' }, { codec: 'L24' }];
    const pitches = [500, 1300, 900, 2100];
    const clients = [];
    for (const [i, format] of formats.entries())
      clients.push(await room.join({ mode, ...format, signal: tone(pitches[i]) }));
    await room.run(5000);
    for (const [i, client] of clients.entries()) {
      t.ok(
        client.hears(Object.fromEntries(pitches.map((hertz, j) => [hertz, i === j ? 0 : 0.2])), 3000),
        `client ${i}`,
      );
    }
  });

  t.test(`${mode}: a fader is its owner's alone, and an admin's gain is everybody's`, async (t) => {
    const room = await Simulation.start();
    const [a, b] = [await room.join({ mode, signal: tone(500) }), await room.join({ signal: tone(1300) })];
    const [host, guest] = [await room.join({ admin: true }), await room.join()];
    guest.core.setFader(a.id, { gain: 0.5 });
    host.core.setGain(b.id, 2);
    a.core.setFader(a.id, { gain: 1 });
    await room.run(1500);
    t.ok(guest.hears({ 500: 0.1, 1300: 0.4 }));
    t.ok(host.hears({ 500: 0.2, 1300: 0.4 }));
    t.ok(a.hears({ 500: 0.2, 1300: 0.4 }), 'a raised own fader is an echo');
    t.match(guest.told('updated'), [{ id: b.id, gain: 2 }]);
  });

  t.test(`${mode}: four talkers' DC offsets do not reach the mix`, async (t) => {
    const room = await Simulation.start();
    for (const hertz of [500, 900, 1300, 2100])
      await room.join({ mode, codec: 'L16', signal: (n) => 0.3 + tone(hertz, 0.1)(n) });
    const listener = await room.join({ codec: 'L16', talk: false });
    await room.run(3000);
    t.ok(Math.abs(mean(listener.heard(1000))) < 0.001);
    t.ok(listener.hears({ 500: 0.1, 900: 0.1, 1300: 0.1, 2100: 0.1 }));
  });

  t.test(`${mode}: all hear the metronome in step and in time, and each can turn it down`, async (t) => {
    const room = await Simulation.start();
    const [a, b] = [await room.join({ mode, frameSize: 128 }), await room.join({ frameSize: 128, transport: 'udp' })];
    a.core.setMetronome({ bpm: 133 });
    await room.run(9000);
    const [first, second] = [a, b].map((client) => {
      const samples = client.heard(6000);
      const onsets = [];
      for (let i = 9600; i < samples.length; i++) {
        if (samples[i] > 0.1 && samples.subarray(i - 2000, i).every((x) => x <= 0.1)) onsets.push(i / 48);
      }
      return onsets;
    });
    t.ok(first.length >= 12 && first.slice(1).every((time, i) => Math.abs(time - first[i] - 60000 / 133) < 0.3));
    t.ok(
      first.every((time) => second.some((other) => Math.abs(other - time) < 5.4)),
      'within two blocks',
    );
    t.same(b.core.state.metronome, { bpm: 133, beats: 4 });
    b.core.setFader(0, { gain: 0 });
    await room.run(2200);
    t.same(
      [a, b].map((client) => client.heard(2000).some((x) => x > 0.01)),
      [true, false],
    );
    b.core.setMetronome(null);
    await room.run(2200);
    t.notOk(a.heard(2000).some((x) => x > 0.01));
  });
}

t.test('bare PCM passes bit for bit', async (t) => {
  const room = await Simulation.start();
  const [listener, talker] = [await room.joinBare({ codec: 'pcm' }), await room.joinBare({ codec: 'pcm' })];
  const file = countingPcm(3 * 48000);
  talker.send(file);
  await room.run(3200);
  t.ok(Buffer.concat(listener.packets).includes(file.subarray(480)));
});

for (const [channels, dropped] of [
  [1, 999],
  [2, 999],
  [2, 998],
  [2, 1001],
]) {
  t.test(`${channels} channels of PCM stay aligned after ${dropped} bytes were dropped for overload`, async (t) => {
    const room = await Simulation.start({ limits: { cpuBudget: 50 } });
    const format = { codec: 'pcm', channels };
    const [listener, talker] = [await room.joinBare(format), await room.joinBare(format)];
    const file = toPcm(
      Float32Array.from({ length: 48000 * channels }, (_, i) => (i % channels === 0 ? tone(500)(i / channels) : 0)),
    );
    await room.run(1000);
    room.engine.registry.budget.meter.load = 1;
    talker.send(file.subarray(0, dropped));
    await room.run(1500);
    listener.packets.length = 0;
    for (const end of [dropped + 1, file.length])
      talker.send(file.subarray(end === file.length ? dropped + 1 : dropped, end));
    await room.run(500);
    const heard = fromPcm(Buffer.concat(listener.packets)).subarray(9600, 19200);
    t.same(
      talker.said('warning').map(({ code }) => code),
      ['OVERLOADED'],
    );
    t.ok(
      Math.abs(
        toneAmplitude(
          heard.filter((_, i) => i % channels === 0),
          500,
        ) - 0.2,
      ) < 0.002,
    );
    t.ok(heard.every((x, i) => Math.abs(x) < (i % channels === 0 ? 0.21 : 1e-9)));
  });
}

for (const codec of ['pcm', 'L16']) {
  t.test(`a sender of ${codec} at another rate than it declared is told both, once`, async (t) => {
    const room = await Simulation.start();
    const [wrong, right] = [await room.joinBare({ codec }), await room.joinBare({ codec })];
    for (const [talker, rate] of [
      [wrong, 44100],
      [right, 48000],
    ]) {
      const samples = Buffer.alloc(rate / 50);
      room.every(10, (i) => talker.send(codec === 'pcm' ? samples : rtp(talker, i, (i * rate) / 100, samples)));
    }
    await room.run(30000);
    t.match(wrong.said('warning'), [{ code: 'RATE_MISMATCH', message: /44100.*48000/ }]);
    t.same([wrong.said('warning').length, right.said('warning').length], [1, 0]);
  });
}

t.test('a participant with frames of 64 samples gets blocks of 64, and the others hear no seam', async (t) => {
  const room = await Simulation.start();
  const [talker, listener] = [await room.joinBare({ codec: 'pcm' }), await room.joinBare({ codec: 'pcm' })];
  const file = toPcm(sine(96000, 700, 0.3));
  talker.send(file);
  await room.run(501);
  const quick = await room.joinBare({ frameSize: 64 });
  const counts = new Set();
  for (let block = 0; block < 301; block++) {
    await room.run(4 / 3);
    counts.add(quick.packets.splice(0).length);
  }
  quick.membership.leave();
  await room.run(1200);
  t.same([listener.mixAheadMs, quick.mixAheadMs], [8 / 3, 4 / 3]);
  t.ok(!counts.has(2), 'no two frames leave together');
  t.ok(Buffer.concat(listener.packets).includes(file.subarray(480)));
});

// Each leg takes the look-ahead, 0.2 ms of network, 0.4 ms of margin, and at most one block of waiting.
for (const [period, mode, mostMs] of [
  [128, 'mix', 9.2],
  [128, 'relay', 4.8],
  [64, 'mix', 5.2],
]) {
  t.test(`on a clean network, ${mode} at ${period} samples takes at most ${mostMs} ms`, async (t) => {
    const room = await Simulation.start();
    const options = { mode, period, frameSize: period, transport: 'udp', up: () => 0.2, down: () => 0.2 };
    await room.run(0.3);
    const signal = (n) => (n > 480000 && n < 480010 ? 0.5 : 0);
    const talker = await room.join({ ...options, signal });
    await room.run(8 - 2 * talker.delayMs);
    const listener = await room.join(options);
    await room.run(10200 - room.now);
    const heard = listener.heard(listener.blocks.length * (period / 48));
    const delayMs = listener.startedAt + heard.findIndex((x) => x > 0.25) / 48 - 10000;
    t.ok(delayMs > 0 && delayMs <= mostMs, `${delayMs.toFixed(2)} ms`);
  });
}

t.test('a listener with bundles gets the same audio in fewer packets', async (t) => {
  const room = await Simulation.start();
  await room.join({ signal: tone(500) });
  const [single, bundled] = [await room.joinBare({ talk: false }), await room.joinBare({ talk: false, bundle: 4 })];
  const client = await room.join({ talk: false, bundle: 4, redundancy: 1, transport: 'udp' });
  await room.run(4000);
  const wireBytes = ({ packets }) => packets.reduce((sum, { length }) => sum + length + 28, 0);
  t.ok(Math.abs(single.packets.length / bundled.packets.length - 4) < 0.05);
  t.ok(wireBytes(bundled) < 0.7 * wireBytes(single));
  t.ok(client.hears({ 500: 0.2 }, 2000));
  t.equal(client.core.reception[0].loss, 0);
  t.ok(snr(client.heard(1000).subarray(0, 9600), client.heard(1000).subarray(96, 9696)) > 25, 'the tone is unbroken');
});

t.test('chat reaches everybody as it was written, within a rate', async (t) => {
  const room = await Simulation.start();
  const [a, b] = [await room.join({ name: 'bass' }), await room.join({ talk: false })];
  const text = '<b>from "the top"</b>\n';
  a.core.chat(text);
  t.throws(() => a.core.chat('x'.repeat(601)), /1 to 600/);
  b.core.chat('\u0000'.repeat(600));
  await room.run(10);
  for (const client of [a, b])
    t.same(
      client.told('chat').map((chat) => [chat.id, chat.name, chat.text.length]),
      [
        [a.id, 'bass', text.length],
        [b.id, '', 600],
      ],
    );
  for (let i = 0; i < 30; i++) b.core.chat('again');
  await room.run(10);
  t.equal(a.told('chat').length, 21);
  t.match(b.told('warning')[0], { code: 'RATE_LIMITED' });
});

t.test('a dense mix is encoded fast, and a solo over many open microphones is not', async (t) => {
  const room = await Simulation.start();
  const clients = [];
  for (let i = 0; i < 8; i++) clients.push(await room.join({ keeps: false, codec: i > 0 ? 'L16' : 'celt' }));
  const [feed] = await room
    .run(500)
    .then(() => room.engine.rooms.get('room').audio.mixer.listeners.feeds.private.values());
  const isFastWith = async (amplitudeOf) => {
    clients.forEach((client, i) => (client.signal = tone(300 + 170 * i, amplitudeOf(i))));
    await room.run(2000);
    return feed.framer.fast;
  };
  t.equal(await isFastWith(() => 0.05), true);
  t.equal(await isFastWith((i) => (i === 1 ? 0.2 : 0.02)), false, 'a solo');
  t.equal(await isFastWith((i) => (i < 4 ? 0.05 : 0)), false, 'a quartet');
  t.equal(await isFastWith(() => 0), false, 'silence');
});

t.test('a small room catches up at once, and a large one block by block', async (t) => {
  let [now, task] = [0, undefined];
  const roomOf = (size) => ({
    participants: { size },
    audio: {
      blockDue: 0,
      blocks: 0,
      runBlock() {
        return ++this.blocks && 128;
      },
    },
  });
  const rooms = new Map([40, 30, 4].map((size) => [size, roomOf(size)]));
  const host = { counters: {}, budget: { meter: { add() {} } } };
  const clock = { now: () => now, schedule: (_time, run) => (task = run) };
  new Scheduler({ clock, host, rooms, udp() {}, housekeep() {} }).plan();
  now = 20;
  task();
  t.same(
    [...rooms.values()].map(({ audio }) => audio.blocks),
    [1, 1, 8],
  );
});

t.test("a thread's warm-up meets loss and lateness in every kind of room, and can be cut short", async (t) => {
  const { rooms, participants, counters } = await (await warmUp()).status();
  t.same(
    [rooms, participants],
    [
      { mix: 2, relay: 1 },
      { websocket: 3, udp: 7, http: 0 },
    ],
  );
  t.ok(counters.concealedFrames > 100 && counters.lateBlocks > 100);
  t.equal(counters.rejectedPackets, 0);
  t.equal((await (await warmUp(AbortSignal.abort())).status()).counters.blocks, 0);
});
