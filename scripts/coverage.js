// Runs the tests, and reports which lines of the sources they reach. Takes the arguments of scripts/test.js.
// Not counted: what runs in a browser or as WebAssembly, and processes that a test kills.
import { runTool } from './tools.js';

const excluded = ['dist/bench/**', 'dist/web/**', '**/*.generated.js', '**/*.d.ts'];
runTool('c8/bin/c8.js', [
  '--all',
  '--src=dist',
  '--include=dist/**/*.js',
  ...excluded.map((pattern) => `--exclude=${pattern}`),
  '--merge-async',
  '--reporter=html',
  '--reporter=text-summary',
  '--reports-dir=coverage',
  process.execPath,
  'scripts/test.js',
  ...process.argv.slice(2),
]);
console.log('The report is coverage/index.html.');
