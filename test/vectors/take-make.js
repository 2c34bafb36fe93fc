// Records the take that stands for a new version of the format. A released one never changes, so it overwrites nothing.
import { fileURLToPath } from 'node:url';
import { TAKE_VERSION } from '#dist/streams/take/manifest.js';
import { clicks, record, talk } from '../recording/support.js';
import { Simulation } from '../support/simulation.js';

const simulation = await Simulation.start();
await simulation.joinBare({ mode: 'relay', talk: false, listen: false });
const take = await record(simulation, fileURLToPath(new URL(`take-v${TAKE_VERSION}`, import.meta.url)));
// All click each half second, 5 ms away, with some loss and jitter between the clicks.
const transit = (now, index) => (now % 500 > 200 && now % 500 < 230 ? NaN : 5 + 7 * (index % 3));
const join = (name, format) => talk(simulation, { name, sub: name, sound: clicks(500), transit, ...format });
const celt = { frameSize: 512, bitrate: 24000, ppm: 300 };

const ada = await join('Ada', celt);
const zoe = await join('Zoë', { codec: 'opus', frameSize: 960, bitrate: 16000, ppm: -300 });
await simulation.run(810);
const caller = await join('../x"\n', { codec: 'PCMU' });
await simulation.run(400);
caller.leave();
const again = await join('../x"\n', { codec: 'L16', sampleRate: 8000 });
await simulation.run(500);
again.leave();
ada.leave();
zoe.paused = true;
await simulation.run(1003);
await join('Ada', celt);
zoe.paused = false;
await simulation.run(5400);
await take.stop();
