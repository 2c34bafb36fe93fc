// Compiles the AssemblyScript kernels into a TypeScript module, so that loading them needs no file access.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { root } from './tools.js';

const sources = `${root}/codec/kernels/assembly`;
const target = `${root}/codec/kernels/module.generated.ts`;
// Warning 112 is about vectors in exported signatures, which only the helpers have.
// The low memory limit is the room that codec/kernels/heap.ts leaves for the module's constants.
const FLAGS =
  '-O3 --noAssert --enable simd --runtime stub --importMemory --noExportMemory --disableWarning 112 --lowMemoryLimit 4096';

const hash = createHash('sha256').update(readFileSync(import.meta.filename));
for (const name of readdirSync(sources).sort()) hash.update(readFileSync(`${sources}/${name}`));
const header = `// Made by scripts/build-kernels.js from sources with the hash ${hash.digest('hex')}.\n`;

if (!existsSync(target) || !readFileSync(target, 'utf8').startsWith(header)) {
  const { default: compiler } = await import('assemblyscript/asc');
  const { default: binaryen } = await import('assemblyscript/binaryen');
  // V8 does not inline within WebAssembly, and the kernels are written as many small functions.
  binaryen.setAlwaysInlineMaxSize(150);
  let bytes;
  const { error } = await compiler.main(['index.ts', '--baseDir', sources, '-o', 'out.wasm', ...FLAGS.split(' ')], {
    stderr: process.stderr,
    writeFile: (_name, contents) => void (bytes = contents),
  });
  if (error) throw error;
  writeFileSync(target, `${header}export const MODULE_BYTES: Uint8Array = new Uint8Array([${bytes.join()}]);\n`);
}
