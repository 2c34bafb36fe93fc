// Rooms with `speakers`.
import t from 'tap';
import { readAudioLevel } from '#dist/transport/rtp/audio-level.js';
import { RtpPacket } from '#dist/transport/rtp/packet.js';
import { rtp, toPcm } from '../support/rooms.js';
import { toneAmplitude } from '../support/signals.js';
import { decibels, hiss, Simulation, tone } from '../support/simulation.js';

const during = (fromMs, untilMs, signal) => (n) => (n >= 48 * fromMs && n < 48 * untilMs ? signal(n) : 0);
const sum = (a, b) => (n) => a(n) + b(n);
/** Syllables of 200 ms, with 50 ms between them. */
const voice =
  (hertz, amplitude = 0.2) =>
  (n) =>
    (n + 7 * hertz) % 12000 < 9600 ? tone(hertz, amplitude)(n) : 0;

/** For how many milliseconds of the last so many a tone was heard at more than half its amplitude. */
function heardMs(client, hertz, milliseconds, amplitude = 0.2) {
  const samples = client.heard(milliseconds);
  let windows = 0;
  for (let at = 0; at + 96 <= samples.length; at += 96) {
    if (toneAmplitude(samples.subarray(at, at + 96), hertz) > amplitude / 2) windows++;
  }
  return 2 * windows;
}

/** A sender that neither marks its levels nor pauses. */
async function joinStock(room, { signal, ...parameters }, codec = 'L16') {
  const talker = await room.joinBare({ ...parameters, codec, listen: false });
  const first = Math.round(48 * room.now);
  room.every(10, (index) => {
    const pcm = toPcm(Float32Array.from({ length: 480 }, (_, i) => signal(first + 480 * index + i)));
    talker.send(codec === 'pcm' ? pcm : rtp(talker, index, 480 * index, pcm.swap16()));
  });
  return talker;
}

const SENDERS = {
  'our clients': (room, options) => room.join({ ...options, transport: 'udp', keeps: false }),
  'stock RTP senders': joinStock,
  'bare PCM': (room, options) => joinStock(room, options, 'pcm'),
};

for (const [senders, join] of Object.entries(SENDERS)) {
  for (const mode of senders === 'bare PCM' ? ['mix'] : ['mix', 'relay']) {
    t.test(`${mode}, ${senders}: 24 open microphones do not add up, and a word from a 25th is heard`, async (t) => {
      const room = await Simulation.start();
      const listener = await room.join({ mode, speakers: 4, talk: false });
      for (let i = 0; i < 24; i++) await join(room, { signal: hiss(-50, i) });
      const speaker = await join(room, { signal: sum(hiss(-50, 99), during(3000, 3500, tone(1000))) });
      await room.run(2950 - room.now);
      const db = decibels(listener.heard(2000));
      t.ok(db < -43, `${db.toFixed(1)} dB`);
      t.same(listener.told('speaking'), []);
      await room.run(800);
      const heard = heardMs(listener, 1000, 800);
      t.ok(heard >= 470, `${heard} ms`);
      await room.run(2000);
      t.same(listener.told('speaking'), [[speaker.id], []]);
    });

    t.test(
      `${mode}, ${senders}: a loud steady noise gives way to a soft voice, and keeps out of its pauses`,
      async (t) => {
        const room = await Simulation.start();
        const listener = await room.join({ mode, speakers: 1, talk: false });
        await join(room, { signal: tone(3000, 0.3) });
        await join(room, { signal: sum(during(4000, 5000, voice(1000, 0.03)), during(6000, 7000, voice(1000, 0.03))) });
        await room.run(3900);
        t.ok(listener.hears({ 3000: 0.3 }, 3000), "a free place is anybody's");
        await room.run(3200);
        t.ok(listener.range(3000, 2800)[1] < 0.01);
        t.ok(heardMs(listener, 1000, 2800, 0.03) > 1300);
      },
    );
  }
}

t.test('of more equal voices than places, the same ones are heard throughout', async (t) => {
  const room = await Simulation.start();
  const listener = await room.join({ speakers: 2, talk: false });
  const pitches = [500, 1000, 1500, 2000, 2500];
  for (const hertz of pitches) await room.join({ signal: voice(hertz, 0.1 + hertz / 50000), keeps: false });
  await room.run(8000);
  t.equal(pitches.filter((hertz) => listener.range(hertz, 6000)[1] > 0.02).length, 2);
  t.ok(listener.told('speaking').length <= 2);
});

t.test('a pinned talker keeps a place against louder ones', async (t) => {
  const room = await Simulation.start();
  const host = await room.join({ speakers: 1, admin: true, talk: false });
  const [soft] = [await room.join({ signal: tone(500, 0.02) }), await room.join({ signal: voice(1500) })];
  await room.run(4000);
  t.ok(host.range(500, 1000)[1] < 0.005);
  host.core.pin(soft.id);
  await room.run(3000);
  t.ok(host.hears({ 500: 0.02, 1500: 0 }, 2500));
  host.core.pin(soft.id, false);
  await room.run(2000);
  t.ok(host.range(1500, 1000)[1] > 0.18);
});

t.test('our clients mark their level, and send next to nothing while silent', async (t) => {
  const room = await Simulation.start();
  const client = await room.join({
    speakers: 4,
    transport: 'udp',
    signal: sum(hiss(-50, 1), during(5000, 6000, tone(1000))),
  });
  await room.run(4900);
  t.ok(client.sent.length <= 6);
  await room.run(600);
  const packet = new RtpPacket();
  packet.parse(client.sent.findLast(({ length }) => length > 16));
  t.equal(readAudioLevel(packet), 17);
  await room.run(1500);
  client.sent.length = 0;
  await room.run(5000);
  t.ok(client.sent.length <= 6);
});

for (const format of [{}, { frameSize: 128, channels: 1, profile: 'classic' }, { codec: 'opus' }]) {
  t.test(`a former speaker goes back to the shared encoder without a click: ${JSON.stringify(format)}`, async (t) => {
    const room = await Simulation.start();
    await room.join({ speakers: 4, signal: tone(500), keeps: false });
    const client = await room.join({ ...format, signal: during(2000, 2500, tone(1300)) });
    const { feeds } = room.engine.rooms.get('room').audio.mixer.listeners;
    await room.run(3000);
    t.equal(feeds.private.size, 2);
    await room.run(6000);
    t.equal(feeds.private.size, 1);
    // A sine's next sample follows from its last two, and what does not is a click.
    const samples = client.heard(7500);
    const factor = 2 * Math.cos((2 * Math.PI * 500) / 48000);
    const worst = samples.reduce(
      (most, x, i) => (i < 2 ? 0 : Math.max(most, Math.abs(x - factor * samples[i - 1] + samples[i - 2]))),
      0,
    );
    t.ok(worst < 0.003, `the largest step off the tone is ${worst}`);
    t.ok(client.hears({ 500: 0.2, 1300: 0 }, 7500));
  });
}

/** A meeting of bare clients with partial rosters, of whom the last speaks. Gives the bytes of text that each got. */
async function largeMeeting(size) {
  const room = await Simulation.start();
  const crowd = [];
  for (let i = 0; i < size; i++) crowd.push(await room.joinBare({ speakers: 4, roster: 'partial', adapt: true }));
  const speaker = await room.join({ signal: voice(500), name: 'last', keeps: false });
  await room.run(2000);
  const packets = crowd.at(-1).packets.length;
  const seen = { packets, roster: speaker.core.participants.length, size: speaker.core.size };
  const speakerPackets = room.engine.rooms
    .get('room')
    .audio.mixer.members.get(room.engine.rooms.get('room').participants.get(speaker.id)).listener.bundle;
  for (const { membership } of crowd) membership.leave();
  const bytes = crowd.reduce((total, { messages }) => total + JSON.stringify(messages).length, 0) / size;
  return { ...seen, bytes, speakerBundle: speakerPackets, listed: crowd.at(-1).said('listed')[0] };
}

t.test('what each member of a meeting is told does not grow with its size, and listeners get bundles', async (t) => {
  const [small, large] = [await largeMeeting(200), await largeMeeting(800)];
  t.ok(large.bytes < 1.05 * small.bytes, `${small.bytes} and ${large.bytes} bytes each`);
  t.match(large, { size: 801, roster: 50, speakerBundle: 1, listed: { participant: { name: 'last' } } });
  t.ok(Math.abs(large.packets - 375 / 8) < 2);
});

t.test('a client that knows no partial roster is told of everybody', async (t) => {
  const room = await Simulation.start();
  await room.joinBare({ speakers: 4 });
  const old = await room.joinBare();
  for (let i = 0; i < 80; i++) (await room.joinBare({ roster: 'partial' })).say({ type: 'mute' });
  t.same(
    [old.said('joined').length, old.said('muted').length, (await room.joinBare()).participants.length],
    [80, 80, 83],
  );
});

t.test(
  "a thread that is short of CPU bundles a large room's listeners, but not its talkers or a small room",
  async (t) => {
    const room = await Simulation.start();
    const [listener, fixed] = [await room.joinBare({ adapt: true }), await room.joinBare()];
    const inSmallRoom = await room.joinBare({ adapt: true, room: 'band' });
    for (let i = 0; i < 20; i++) await room.joinBare();
    const sizes = [];
    await room.join({ signal: tone(500), transport: 'udp', down: (size) => (sizes.push(size), 1) });
    room.every(10, () => room.engine.registry.budget.meter.add(7));
    await room.run(3000);
    for (const list of [listener.packets, fixed.packets, inSmallRoom.packets, sizes]) list.length = 0;
    await room.run(1600);
    t.same([listener.packets.length, fixed.packets.length, sizes.filter((size) => size > 12).length], [75, 300, 300]);
    t.equal(inSmallRoom.packets.length, 300);
  },
);
