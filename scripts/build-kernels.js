// Compiles each folder of AssemblyScript kernels into a TypeScript module, so that loading them needs no file access.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { root } from './tools.js';

const VECTOR_HELPERS = `${root}/dsp/kernels/assembly/vectors.ts`;
// Warning 112 is about vectors in exported signatures, which only the helpers have.
const FLAGS = '-O3 --noAssert --enable simd --runtime stub --importMemory --noExportMemory --disableWarning 112';
/** Each module's share of the bytes that dsp/kernels/heap.ts leaves for constants. */
const CONSTANTS = { dsp: [16, 1024], codec: [1024, 4096] };

async function compile(folder) {
  const { default: compiler } = await import('assemblyscript/asc');
  const { default: binaryen } = await import('assemblyscript/binaryen');
  // V8 does not inline within WebAssembly, and the kernels are written as many small functions.
  binaryen.setAlwaysInlineMaxSize(150);
  let bytes;
  const entry = `${folder}/kernels/assembly/index.ts`;
  const [start, end] = CONSTANTS[folder];
  const flags = `${FLAGS} --memoryBase ${start} --lowMemoryLimit ${end}`.split(' ');
  const { error } = await compiler.main([entry, '--baseDir', root, '-o', 'out.wasm', ...flags], {
    stderr: process.stderr,
    writeFile: (_name, contents) => void (bytes = contents),
  });
  if (error) throw error;
  return bytes;
}

for (const folder of Object.keys(CONSTANTS)) {
  const sources = `${root}/${folder}/kernels/assembly`;
  const target = `${root}/${folder}/kernels/module.generated.ts`;
  const names = readdirSync(sources, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .sort();
  const hash = createHash('sha256');
  for (const path of [import.meta.filename, VECTOR_HELPERS, ...names.map((name) => `${sources}/${name}`)]) {
    hash.update(readFileSync(path));
  }
  const header = `// Made by scripts/build-kernels.js from sources with the hash ${hash.digest('hex')}.\n`;
  if (existsSync(target) && readFileSync(target, 'utf8').startsWith(header)) continue;
  const bytes = await compile(folder);
  writeFileSync(target, `${header}export const MODULE_BYTES: Uint8Array = new Uint8Array([${bytes.join()}]);\n`);
}
