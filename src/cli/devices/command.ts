import type { Command } from 'commander';
import { oneLine, report } from '../report.js';

async function printDevices({ json }: { json?: boolean }): Promise<void> {
  const { listDevices } = await import('../../../platform/sound/index.js');
  const { devices, problems } = await listDevices();
  for (const problem of problems) report(problem);
  if (json) return void process.stdout.write(`${JSON.stringify(devices, null, 2)}\n`);
  if (devices.length === 0) throw new Error('no sound device was found');
  const rows = [
    ['System', 'Inputs', 'Outputs', 'Rate', 'Device'],
    ...devices.map(({ system, inputs, outputs, sampleRate, name }) =>
      [system, inputs, outputs, sampleRate, name].map((cell) => oneLine(String(cell))),
    ),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows)
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    );
}

export function addDevicesCommand(program: Command): void {
  program
    .command('devices')
    .description('list the sound devices that join --device can use')
    .option('--json', 'print JSON')
    .action(printDevices);
}
