// The budget on a simulated clock, and a room's use of it.
import t from 'tap';
import { CpuBudget } from '#dist/rooms/admission/cpu-budget.js';
import { LoadMeter } from '#dist/rooms/admission/load-meter.js';
import { Simulation } from '../support/simulation.js';

const [LISTENING, TALKING] = [0.0015, 0.01];

/** A thread with a budget of 80%, on which a listener truly costs 0.1% and a talker 0.8%. */
function simulate() {
  const budget = new CpuBudget(80, 0);
  let now = 0;
  const thread = { inside: [], talkers: 0, refused: 0, peak: 0, slowness: 1 };
  thread.talk = (member) => (member.talks ||= budget.grant(TALKING, now, member) && ++thread.talkers > 0);
  thread.join = (count, talks) => {
    for (let i = 0; i < count; i++) {
      const admit = () => {
        const member = { talks: false };
        thread.inside.push(member);
        budget.provideFor(member, LISTENING, TALKING, now);
        if (talks) thread.talk(member);
      };
      budget.apply({ cost: () => LISTENING + TALKING, admit, refuse: () => thread.refused++ }, now);
    }
  };
  thread.leave = (count) => {
    for (const member of thread.inside.splice(0, count)) budget.release(member);
    thread.talkers -= count;
  };
  thread.pass = (seconds, each) => {
    for (let step = 0; step < 10 * seconds; step++) {
      each?.();
      const load = thread.slowness * (0.001 * thread.inside.length + 0.007 * thread.talkers);
      thread.peak = Math.max(thread.peak, load);
      budget.meter.add(100 * load);
      budget.update((now += 100));
    }
  };
  return thread;
}

t.test('the load follows lasting work, and not one pause', async (t) => {
  const meter = new LoadMeter(0);
  let now = 0;
  const pass = (...busy) => busy.forEach((ms) => (meter.add(ms), meter.update((now += 250))));
  pass(25, 25, 250, 25, 25);
  t.equal(meter.load.toFixed(2), '0.10');
  pass(200, 200, 200);
  t.equal(meter.load.toFixed(2), '0.80');
});

t.test('a rush of twice the capacity fills the budget without passing it, and the rest are refused', async (t) => {
  const thread = simulate();
  thread.join(200, true);
  thread.pass(4);
  t.ok(thread.talkers >= 97 && thread.peak <= 0.8, `${thread.talkers} talk`);
  t.equal(thread.refused, 200 - thread.talkers);
  thread.pass(1);
  thread.join(5, true);
  thread.pass(1);
  const { refused } = thread;
  thread.join(1, true);
  t.equal(thread.refused, refused + 1, 'once the load is known, a refusal comes at once');
});

t.test('a quick spell admits no more than the slow one before it could carry, for a minute', async (t) => {
  const thread = simulate();
  thread.join(90, true);
  thread.pass(10);
  thread.slowness = 0.6;
  thread.pass(30, () => thread.join(1, true));
  t.ok(thread.talkers >= 97 && thread.talkers <= 100, `${thread.talkers} talk`);
  thread.leave(30);
  thread.join(80, false);
  for (const member of thread.inside) thread.talk(member);
  t.ok(thread.talkers >= 92 && thread.talkers <= 100, `those who leave make room at once, for ${thread.talkers}`);
  thread.pass(50, () => thread.join(1, true));
  t.ok(thread.talkers > 140, `${thread.talkers} talk later`);
});

t.test('what a lone listener costs says nothing about a rush of talkers', async (t) => {
  const thread = simulate();
  thread.join(1, false);
  thread.slowness = 50;
  thread.pass(20);
  thread.slowness = 1;
  thread.join(30, true);
  t.match(thread, { talkers: 30, refused: 0 });
});

t.test('a few dear seconds are not held against later callers', async (t) => {
  const thread = simulate();
  thread.join(40, true);
  thread.slowness = 3;
  thread.pass(3);
  thread.slowness = 1;
  thread.pass(2);
  thread.join(50, true);
  thread.pass(4);
  t.match(thread, { talkers: 90, refused: 0 });
});

t.test('an audience that could talk, but does not, is not refused for it', async (t) => {
  const thread = simulate();
  for (let wave = 0; wave < 5; wave++) {
    thread.join(100, false);
    thread.pass(1);
  }
  thread.pass(3);
  t.match(thread, { refused: 0, inside: { length: 500 } });
});

t.test('when too many of those inside begin to talk, the surplus has to wait', async (t) => {
  const thread = simulate();
  thread.join(200, false);
  thread.pass(4);
  thread.pass(10, () => thread.inside.forEach(thread.talk));
  t.ok(thread.talkers > 85 && thread.peak <= 0.85, `${thread.talkers} talk`);
});

const BLOCK_MS = 8 / 3;

t.test('without CPU for them, first audio and a new fader are dropped with a warning', async (t) => {
  const room = await Simulation.start({ limits: { cpuBudget: 80 } });
  const [early, late] = [await room.joinBare({ codec: 'pcm' }), await room.joinBare({ codec: 'pcm' })];
  early.send(Buffer.alloc(512));
  early.say({ type: 'fader', id: late.id, gain: 2 });
  await room.run(1000);
  room.engine.registry.budget.meter.load = 0.9;
  for (const talker of [early, late]) talker.send(Buffer.alloc(512));
  early.say({ type: 'fader', id: late.id, gain: 3 });
  late.say({ type: 'fader', id: early.id, gain: 3 });
  t.same(
    [early, late].map((talker) => talker.said('warning').map(({ code }) => code)),
    [[], ['OVERLOADED', 'OVERLOADED']],
  );
  t.equal((await room.engine.status()).counters.packetsIn, 2);
});

t.test("talkers' frames are spread over the blocks, whenever they joined", async (t) => {
  const room = await Simulation.start();
  const members = [];
  await room.run(1);
  for (let i = 0; i < 64; i++) {
    if (i % 3 === 0) await room.run(BLOCK_MS);
    members.push(await room.joinBare({ frameSize: 512 }));
  }
  for (let block = 0; block < 4; block++) {
    for (const { packets } of members) packets.length = 0;
    await room.run(BLOCK_MS);
    t.equal(members.filter(({ packets }) => packets.length === 1).length, 16);
  }
});

t.test(
  'a large audience is served over the blocks of a frame, and one who moves a fader meanwhile loses none',
  async (t) => {
    const room = await Simulation.start();
    await room.run(1);
    const audience = [];
    for (let i = 0; i < 300; i++) audience.push(await room.joinBare({ frameSize: 256, talk: false }));
    const talker = await room.joinBare({ frameSize: 128 });
    for (const total of [0, 150, 300, 450]) {
      await room.run(BLOCK_MS);
      t.equal(
        audience.reduce((sum, { packets }) => sum + packets.length, 0),
        total,
      );
    }
    audience.at(-1).say({ type: 'fader', id: talker.id, gain: 2 });
    await room.run(3 * BLOCK_MS);
    t.same(new Set(audience.map(({ packets }) => packets.length)), new Set([3]));
  },
);
