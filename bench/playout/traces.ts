// Seeded models of networks. None is a recording.

/** Gives the arrival of each packet from the time at which it is sent, in order. Infinite for one that is lost. */
export type Path = (sentAt: number) => number;
type Random = () => number;

export interface Trace {
  readonly name: string;
  readonly recurring?: boolean;
  path(random: Random): Path;
}

/** Mulberry32. */
export function seededRandom(seed: number): Random {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const exponential = (random: Random, mean: number): number => -mean * Math.log(1 - random());

const wired =
  (random: Random, delay = 5, jitter = 0.2): Path =>
  (sentAt) =>
    sentAt + delay + exponential(random, jitter);

/** No packet overtakes another. */
function inOrder(path: Path): Path {
  let last = 0;
  return (sentAt) => {
    const arrival = path(sentAt);
    return arrival === Infinity ? arrival : (last = Math.max(last, arrival));
  };
}

/** Holds packets for `length()`, and lets them go together. `interval()` lies between the starts of two stalls. */
function stalling(path: Path, interval: () => number, length: () => number): Path {
  let start = interval();
  let end = 0;
  return inOrder((sentAt) => {
    for (; start <= sentAt; start += interval()) end = Math.max(end, start + length());
    return path(Math.max(sentAt, end));
  });
}

/** Every 30 s the radio visits other channels, eight times for 110 ms. */
function scanning(random: Random): Path {
  let visit = 0;
  const interval = (): number => (visit++ % 8 === 0 ? 30000 - 7 * 250 : 250);
  return stalling(wired(random, 3, 1.5), interval, () => 105 + 10 * random());
}

/** A wandering queue, grants every 5 ms, repeats on the radio after 8 ms, and a handover now and then. */
function cellular(random: Random): Path {
  let queue = 0;
  let last = 0;
  const radio: Path = (sentAt) => {
    const step = Math.max(0, sentAt - last) / 1000;
    last = sentAt;
    queue += -queue * step + 8 * Math.sqrt(24 * step) * (random() - 0.5);
    let arrival = 5 * Math.ceil((sentAt + 25 + Math.abs(queue)) / 5);
    while (random() < 0.08) arrival += 8;
    return arrival;
  };
  return stalling(
    radio,
    () => exponential(random, 30000),
    () => 40 + 80 * random(),
  );
}

function burstsOfLoss(random: Random): Path {
  const path = wired(random, 10, 1);
  let start = exponential(random, 2000);
  let end = 0;
  return (sentAt) => {
    for (; start <= sentAt; start += exponential(random, 2000)) end = start + exponential(random, 40);
    return sentAt < end ? Infinity : path(sentAt);
  };
}

/** A lost segment holds up all after it: for a round trip and a little, or one time in ten for a timeout. */
function tcp(random: Random): Path {
  const path = wired(random, 20, 0.5);
  return inOrder((sentAt) => path(sentAt) + (random() >= 0.002 ? 0 : random() < 0.1 ? 240 : 50));
}

function changingRoutes(random: Random): Path {
  const path = wired(random, 0, 0.5);
  let change = 0;
  let delay = 0;
  return (sentAt) => {
    for (; change <= sentAt; change += 30000 + 60000 * random()) delay = 10 + 60 * random();
    return path(sentAt) + delay;
  };
}

const recurring = (length: number, period: number): Trace => ({
  name: `${length} ms stall every ${period / 1000} s`,
  recurring: true,
  path: (random) =>
    stalling(
      wired(random),
      () => period,
      () => length,
    ),
});

export const TRACES: readonly Trace[] = [
  { name: 'Wired', path: (random) => inOrder(wired(random)) },
  {
    name: 'Wi-Fi spikes',
    path: (random) =>
      stalling(
        wired(random, 3, 1.5),
        () => exponential(random, 2000),
        () => 10 + exponential(random, 25),
      ),
  },
  { name: 'Wi-Fi scans', path: scanning },
  { name: '4G', path: cellular },
  recurring(70, 1000),
  recurring(120, 500),
  recurring(200, 1000),
  recurring(350, 1000),
  recurring(200, 5000),
  recurring(350, 10000),
  { name: 'Bursts of loss', path: burstsOfLoss },
  { name: 'TCP, 0.2% loss', path: tcp },
  { name: 'Route changes', path: changingRoutes },
];
