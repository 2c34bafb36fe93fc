// Builds dist/ without checking types or writing declarations, for the inner loop. With --watch, again at each change.
import { readdirSync, watch } from 'node:fs';
import { build } from 'esbuild';
import { root, run } from './tools.js';

const NODE_FOLDERS = ['common', 'dsp', 'codec', 'transport', 'platform', 'streams', 'rooms', 'routes', 'src', 'bench'];
const SETTLE_MS = 100;

const sourcesIn = (folder) =>
  readdirSync(`${root}/${folder}`, { recursive: true })
    .filter((name) => name.endsWith('.ts') && !name.includes('assembly'))
    .map((name) => `${root}/${folder}/${name}`);

await import('./build-kernels.js');
await build({
  entryPoints: NODE_FOLDERS.flatMap(sourcesIn),
  outbase: root,
  outdir: `${root}/dist`,
  tsconfig: `${root}/tsconfig.base.json`,
  format: 'esm',
  target: 'es2023',
  sourcemap: true,
  logLevel: 'warning',
});
await import('./build-web.js');

if (process.argv.includes('--watch')) {
  let timer;
  // A process of its own, since the steps above run once, as they load.
  const rebuild = () => {
    if (run(process.execPath, [import.meta.filename], { mayFail: true })) console.log('built');
  };
  for (const folder of [...NODE_FOLDERS, 'web']) {
    watch(`${root}/${folder}`, { recursive: true }, (_event, name) => {
      if (name?.endsWith('.generated.ts')) return;
      clearTimeout(timer);
      timer = setTimeout(rebuild, SETTLE_MS);
    });
  }
  console.log('built; watching for changes');
}
