// Runs the test files, shows what failed or was skipped, and ends with one line of totals.
//   node scripts/test.js [--quick] [file or folder ...]
// Each file is a plain Node process. tap's own runner would load its module hooks, source maps and process tracking
// into every test, and into each thread and process that a test starts, which slows all of them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { availableParallelism, setPriority } from 'node:os';
import { relative, resolve, sep } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { root } from './tools.js';

/** Folders whose tests need no real time and no browser. */
const QUICK_FOLDERS = ['common', 'dsp', 'codec', 'transport', 'streams', 'simulated'];
const TIMEOUT_SECONDS = Number(process.env.TAP_TIMEOUT) || 300;
/** tap reports its own timeout. A file that is silent for a tenth longer is stuck, or cannot exit. */
const SILENCE_MS = 1100 * TIMEOUT_SECONDS;
const CORES = availableParallelism();
/** A browser keeps about two cores busy. */
const MAX_HEAVY = Math.max(1, Math.floor(CORES / 4));
/** Tests that only compute give way to those that run in real time. */
const COMPUTING_NICENESS = 5;

const inQuickFolder = (file) => QUICK_FOLDERS.some((folder) => file.startsWith(`test/${folder}/`));
const isQuick = (file) =>
  file === 'test/public-names.test.js' ||
  file.endsWith('.quick.test.js') ||
  (inQuickFolder(file) && !/\.(slow|heavy)\.test\.js$/.test(file));
const isHeavy = (file) => !isQuick(file) && (file.startsWith('test/web/') || file.endsWith('.heavy.test.js'));

function testFilesIn(path) {
  if (!statSync(path).isDirectory()) return [relative(root, resolve(path)).replaceAll(sep, '/')];
  return readdirSync(path, { recursive: true })
    .filter((name) => name.endsWith('.test.js'))
    .sort()
    .flatMap((name) => testFilesIn(resolve(path, name)));
}

const { values, positionals } = parseArgs({ options: { quick: { type: 'boolean' } }, allowPositionals: true });
// With nothing on PATH, the tests that need an outside program skip themselves.
const env = { ...process.env, TAP_TIMEOUT: String(TIMEOUT_SECONDS), ...(values.quick && { PATH: '', CI: '' }) };

/** Reads a file's TAP output: its totals, and the lines worth showing. */
function readReport(stream) {
  const report = { totals: undefined, lines: [] };
  let diagnosticsEnd;
  createInterface({ input: stream }).on('line', (line) => {
    if (/^\s+---$/.test(line)) diagnosticsEnd ??= line.replace('---', '...');
    const isShownSkip = !values.quick && line.includes('# SKIP');
    if (diagnosticsEnd || isShownSkip || /^\s*not ok |^Bail out/.test(line)) report.lines.push(line);
    if (line === diagnosticsEnd) diagnosticsEnd = undefined;
    if (line.startsWith('# { total:')) report.totals = line;
  });
  return report;
}

async function runFile(file) {
  const started = performance.now();
  const child = spawn(process.execPath, [file], { cwd: root, env, stdio: ['ignore', 'pipe', 'pipe'] });
  try {
    if (isQuick(file)) setPriority(child.pid, COMPUTING_NICENESS);
  } catch {
    // The whole run is nicer than that already.
  }
  const report = readReport(child.stdout);
  createInterface({ input: child.stderr }).on('line', (line) => report.lines.push(line));
  const watchdog = setTimeout(() => {
    report.lines.push(`killed after ${SILENCE_MS / 1000} s without output`);
    child.kill('SIGKILL');
  }, SILENCE_MS);
  child.stdout.on('data', () => watchdog.refresh());

  const closed = once(child, 'close');
  const [status, signal] = await once(child, 'exit');
  clearTimeout(watchdog);
  // A process that the test left behind may hold the pipes open.
  await Promise.race([closed, sleep(5000, undefined, { ref: false })]);
  child.stdout.destroy();
  child.stderr.destroy();

  const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(report.totals ?? '')?.[1] ?? 0);
  if (status !== 0) report.lines.push(`ended with ${signal ?? `status ${status}`}`);
  else if (!report.totals) report.lines.push('ended without reporting its totals');
  const failed = Math.max(count('fail'), status === 0 && report.totals ? 0 : 1);
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log([`${failed ? 'not ok' : 'ok'} ${file} (${seconds} s)`, ...report.lines].join('\n  '));
  return { file, passed: count('pass'), failed, skipped: count('skip') + count('todo') };
}

/** One file for each core. Heavy files go first, beside the ones that only compute; then those in real time. */
async function runAll(files) {
  const heavy = files.filter(isHeavy);
  const others = [...files.filter(isQuick), ...files.filter((file) => !isQuick(file) && !isHeavy(file))];
  const results = [];
  async function work(_, lane) {
    const next = () => (lane < MAX_HEAVY && heavy.shift()) || others.shift();
    for (let file = next(); file; file = next()) results.push(await runFile(file));
  }
  await Promise.all(Array.from({ length: CORES }, work));
  return results;
}

const files = [...new Set((positionals.length ? positionals : [`${root}/test`]).flatMap(testFilesIn))];
const results = await runAll(values.quick ? files.filter(isQuick) : files);
const [passed, failed, skipped] = ['passed', 'failed', 'skipped'].map((name) =>
  results.reduce((sum, result) => sum + result[name], 0),
);
const skipsFail = skipped > 0 && Boolean(env.CI);
for (const result of results) if (result.failed) console.log(`failed: ${result.file}`);
if (skipsFail) console.log('No test may be skipped in CI.');
if (results.length === 0) console.log('No test file was found.');
console.log(`${passed} passed, ${failed} failed${skipped ? `, ${skipped} skipped` : ''}`);
if (failed || skipsFail || results.length === 0) process.exitCode = 1;
