import t from 'tap';
import { CardClock } from '#dist/platform/sound/card-clock.js';

const PERIOD = 128 / 48;

/** Runs cycles at the system times that `timeOf` gives. Returns the clock and the losses that it found. */
function run(cycles, timeOf, catchUpMs = 0) {
  const clock = new CardClock();
  const losses = [];
  for (let cycle = 0; cycle < cycles; cycle++) {
    clock.beginCycle(1000 + timeOf(cycle), PERIOD, catchUpMs);
    if (cycle > 0 && clock.lostMs > 0) losses.push(clock.lostMs);
  }
  return { clock, losses };
}

for (const ppm of [-500, 0, 500]) {
  t.test(`it follows a card that is ${ppm} ppm off, through callbacks that come late`, async (t) => {
    const due = (cycle) => cycle * PERIOD * (1 + ppm / 1e6);
    const { clock, losses } = run(100_000, (cycle) => due(cycle) + (cycle % 7) * 0.3);
    t.same(losses, []);
    t.ok(Math.abs(clock.at(1000 + due(99_999)) - clock.time) < 0.05);
  });
}

for (const catchUpMs of [0, 100]) {
  t.test(`time that a card gave up is counted once, with ${catchUpMs} ms to catch up`, async (t) => {
    const lateMs = (cycle) => (cycle === 500 ? 11 : cycle > 500 ? 9 : 0);
    const { clock, losses } = run(1000, (cycle) => cycle * PERIOD + lateMs(cycle), catchUpMs);
    t.ok(Math.abs(losses.reduce((sum, loss) => sum + loss) - 9) < 0.3);
    t.ok(Math.abs(clock.at(1009 + 999 * PERIOD) - clock.time) < 0.01);
  });
}

t.test('cycles that come in bursts are no loss', async (t) => {
  t.same(run(10_000, (cycle) => Math.ceil(cycle / 16) * 16 * PERIOD, 100).losses, []);
});

t.test("the card's absence is lost time, from the first cycle after it", async (t) => {
  const { clock } = run(10, (cycle) => cycle * PERIOD);
  clock.interrupt();
  clock.beginCycle(6000 + 10 * PERIOD, PERIOD, 0);
  t.equal(Math.round(clock.lostMs), 5000);
});
