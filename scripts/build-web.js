// Bundles web/ into dist/web/index.js, the library, and dist/web/public/, the files that the server hands out.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { build } from 'esbuild';
import { root } from './tools.js';

const site = `${root}/dist/web/public`;
/** The codec sets up its tables as it loads. This leaves it out of the bundles that use only its constants. */
const dropUnusedCodec = {
  name: 'drop-unused-codec',
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => {
      const file = resolve(resolveDir, path).replace(/js$/, 'ts');
      return ['codec', 'dsp', 'transport'].some((folder) => file.startsWith(resolve(root, folder) + sep))
        ? { path: file, sideEffects: false }
        : undefined;
    }),
};
const common = {
  absWorkingDir: root,
  bundle: true,
  minify: true,
  target: ['es2022'],
  logLevel: 'warning',
  plugins: [dropUnusedCodec],
};
const read = (path) => readFileSync(path, 'utf8');

await build({
  ...common,
  outdir: site,
  format: 'iife',
  loader: { '.woff2': 'copy', '.html': 'copy', '.svg': 'copy' },
  assetNames: '[name]',
  entryPoints: {
    index: 'web/page/index.html',
    icon: 'web/page/icon.svg',
    page: 'web/page/main.tsx',
    style: 'web/page/styles/index.css',
    'lab-worker': 'web/page/lab/worker.ts',
    'network-worker': 'web/client/network-worker.ts',
    'recorder-worklet': 'web/worklet/recorder.ts',
    'room-worklet': 'web/worklet/room.ts',
  },
});

await build({
  ...common,
  entryPoints: ['web/index.ts'],
  outfile: `${root}/dist/web/index.js`,
  format: 'esm',
  // Stack traces stay readable; nearly all of its size is the two sources, which are minified already.
  minify: false,
  define: {
    WORKER_SOURCE: JSON.stringify(read(`${site}/network-worker.js`)),
    WORKLET_SOURCE: JSON.stringify(read(`${site}/room-worklet.js`)),
  },
});
copyFileSync(`${root}/dist/web/index.js`, `${site}/celt-stream.js`);

const licences = {
  Preact: read(`${root}/node_modules/preact/LICENSE`),
  Inter: read(`${root}/node_modules/@fontsource-variable/inter/LICENSE`),
  'fft.js': read(`${root}/node_modules/fft.js/README.md`).split('# LICENSE').at(-1),
};
const notices = Object.entries(licences).map(([name, text]) => `${name}\n\n${text.trim()}\n`);
writeFileSync(`${site}/licences.txt`, `The page contains these works of others.\n\n${notices.join('\n\n')}`);
