// Runs tap, shows what failed or was skipped, and ends with one line of totals.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { root } from './tools.js';

const tap = spawn(
  process.execPath,
  [`${root}/node_modules/tap/dist/esm/run.mjs`, '--reporter=tap', ...process.argv.slice(2)],
  { cwd: root, stdio: ['ignore', 'pipe', 'inherit'] },
);
const exit = once(tap, 'close');
let totals = '';
let inDiagnostics = false;
for await (const line of createInterface({ input: tap.stdout })) {
  if (/^\s+---$/.test(line)) inDiagnostics = true;
  if (inDiagnostics || /^ok |^\s*not ok |# SKIP|^Bail out/.test(line)) console.log(line);
  if (/^\s+\.\.\.$/.test(line)) inDiagnostics = false;
  if (line.startsWith('# { total:')) totals = line;
}
const [status] = await exit;
const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(totals)?.[1] ?? 0);
const failed = Math.max(count('fail'), status === 0 ? 0 : 1);
const skipped = count('skip');
console.log(`${count('pass')} passed, ${failed} failed${skipped ? `, ${skipped} skipped` : ''}`);
if (failed || (skipped && process.env.CI)) process.exitCode = 1;
