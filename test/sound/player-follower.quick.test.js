import t from 'tap';
import { PlayerFollower } from '#dist/src/client/player-follower.js';

const BLOCK = 4 / 3;
/** A pipe's 64 KiB and the client's own queue, in milliseconds of mono. */
const CAPACITY = 780;

/** `wanted(now)` is how much the reader would have taken by then. Gives the end's state, all in milliseconds. */
function run(seconds, wanted) {
  const follower = new PlayerFollower(BLOCK);
  const state = { backlog: 0, taken: 0, starved: 0, changed: 0 };
  for (let now = 0, overflowed = 0; now < 1000 * seconds; now += BLOCK) {
    const take = Math.min(state.backlog, Math.max(0, wanted(now) - state.taken));
    state.backlog -= take;
    state.taken += take;
    state.starved = wanted(now) - state.taken;
    const blocks = follower.next(state.backlog, overflowed);
    if (blocks !== 1) state.changed++;
    state.backlog += blocks * BLOCK;
    overflowed = Math.max(0, state.backlog - CAPACITY);
    state.backlog -= overflowed;
  }
  return state;
}

const player = (startMs, ppm) => (now) => 2.5 * Math.floor((Math.max(0, now - startMs) * (1 + ppm / 1e6)) / 2.5);

for (const startMs of [300, 5000]) {
  t.test(`what gathered in the ${startMs} ms before the player began is gone in three seconds`, async (t) => {
    t.ok(run(startMs / 1000 + 3, player(startMs, 0)).backlog < 6);
  });
}

for (const ppm of [-300, 300]) {
  t.test(`a card that is ${ppm} ppm off neither gathers a backlog nor runs dry in an hour`, async (t) => {
    const { backlog, starved } = run(3600, player(100, ppm));
    t.ok(backlog < 6 && starved < 5, `${backlog} ms wait, and ${starved} ms are missing`);
  });
}

for (const [name, wanted] of Object.entries({
  'takes all at once': () => Infinity,
  'starts late': (now) => (now < 3000 ? 0 : Infinity),
  'reads twice a second': (now) => 500 * Math.floor(now / 500) + (now > 500 ? 1 : 0),
  'is slow': (now) => now / 2,
  'has stalled': () => 0,
})) {
  t.test(`a reader that ${name} gets every block`, async (t) => t.equal(run(60, wanted).changed, 0));
}
