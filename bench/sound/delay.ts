// The delay from one JACK port to another, through our server and through Jamulus's, by turns.
//   node dist/bench/sound/delay.js [mix] [relay] [short] [pipes] [--rounds 3] [--settle 22] [--seconds 16] [--alone]
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { printFigures, quantile, type Row } from '../report.js';
import { ClickProbe } from './click-probe.js';
import { celtStream, type Contender, jamulus, type Setting } from './contenders.js';
import { connectPorts, portsAddedBy, Rig, useJackServer, waitFor } from './rig.js';

const SETTINGS: Readonly<Record<string, Setting>> = {
  mix: { period: 128, mode: 'mix', pipes: false },
  relay: { period: 128, mode: 'relay', pipes: false },
  short: { period: 64, mode: 'mix', pipes: false },
  pipes: { period: 128, mode: 'mix', pipes: true },
};

const text = (value: string) => ({ type: 'string', default: value }) as const;
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: text('3'),
    settle: text('22'),
    seconds: text('16'),
    port: text('22200'),
    alone: { type: 'boolean' },
  },
});

async function measure({ period }: Setting, { server, health, talker, listener }: Contender): Promise<ClickProbe> {
  const rig = new Rig();
  let probe: ClickProbe | undefined;
  try {
    await rig.startJack(period);
    rig.start(server);
    if (health) await waitFor('the server', () => fetch(health));
    const { input } = await portsAddedBy(() => rig.start(talker));
    const { output } = await portsAddedBy(() => rig.start(listener));
    const clicks = (probe = new ClickProbe());
    const own = await portsAddedBy(() => clicks.start());
    await connectPorts(own.output[0], input[0]);
    await connectPorts(output[0], own.input[0]);
    await sleep(1000 * Number(flags.settle));
    probe.counting = true;
    await sleep(1000 * Number(flags.seconds));
    return probe;
  } finally {
    await probe?.close();
    await rig.stop();
  }
}

function summarise(probes: ClickProbe[]): Row {
  const delays = probes.flatMap((probe) => probe.delaysMs);
  const missed = probes.reduce((sum, probe) => sum + probe.missed, 0);
  return {
    'median ms': quantile(delays, 0.5),
    '95% ms': quantile(delays, 0.95),
    missed,
    clicks: delays.length + missed,
  };
}

async function compare(name: string, folder: string): Promise<void> {
  const setting = SETTINGS[name];
  const [ours, theirs]: ClickProbe[][] = [[], []];
  for (let round = 0; round < Number(flags.rounds); round++) {
    ours.push(await measure(setting, celtStream(setting, Number(flags.port), folder)));
    if (!flags.alone) theirs.push(await measure(setting, jamulus(setting, Number(flags.port), folder)));
  }
  const rows: Record<string, Row> = { 'celt-stream': summarise(ours) };
  if (!flags.alone) {
    rows.Jamulus = summarise(theirs);
    rows.ratio = { 'median ms': Number(rows['celt-stream']['median ms']) / Number(rows.Jamulus['median ms']) };
  }
  printFigures(`${name}: a period of ${setting.period} samples`, rows);
}

const names = positionals.length > 0 ? positionals : Object.keys(SETTINGS);
const unknown = names.find((name) => !Object.hasOwn(SETTINGS, name));
if (unknown) throw new Error(`there is no setting "${unknown}"; choose from ${Object.keys(SETTINGS).join(', ')}`);
const programs = ['jackd', ...(flags.alone ? [] : ['Jamulus']), ...(names.includes('pipes') ? ['aplay'] : [])];
for (const program of programs) execFileSync('sh', ['-c', `command -v ${program} || ! echo install ${program} >&2`]);

const folder = mkdtempSync(join(tmpdir(), 'celt-sound-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
useJackServer('celt-stream-bench');
for (const name of names) await compare(name, folder);
