import { execFileSync } from 'node:child_process';
import t from 'tap';
import { BITSTREAM_VERSIONS } from 'celt-stream/codec';
import { snr } from '../support/signals.js';
import { errorOf, readVectors, TOLERANCE } from '../support/vectors.js';
import { decodeAll, encodeAll, FORMATS, music, nameOf } from './support.js';

const vectors = readVectors();

t.test('every format has a vector of every version', async (t) => {
  for (const version of BITSTREAM_VERSIONS) {
    t.same(
      vectors.filter((vector) => vector.version === version).map(({ format }) => nameOf(format)),
      FORMATS.map(nameOf),
    );
  }
});

t.test('the vectors decode to what they always did', async (t) => {
  for (const vector of vectors)
    t.ok(
      errorOf(vector, decodeAll(vector.packets, { ...vector.format, bitstreamVersion: vector.version })) <= TOLERANCE,
      vector.name,
    );
});

t.test('without WebAssembly they do too, and what is encoded there decodes here', async (t) => {
  const program = `
    delete globalThis.WebAssembly;
    const { usesSimd } = await import('celt-stream/codec');
    const { errorOf, readVectors } = await import('../support/vectors.js');
    const { decodeAll, encodeAll, music } = await import('./support.js');
    const errors = readVectors().map((vector) => errorOf(vector, decodeAll(vector.packets, { ...vector.format, bitstreamVersion: vector.version })));
    const streams = ['classic', 'plus'].map((profile) => encodeAll(music(9000, 2), { profile, channels: 2 }).map((packet) => [...packet]));
    console.log(JSON.stringify({ usesSimd, worst: String(Math.max(...errors)), streams }));`;
  const options = { cwd: import.meta.dirname, encoding: 'utf8' };
  const { usesSimd, worst, streams } = JSON.parse(
    execFileSync(process.execPath, ['--input-type=module', '-e', program], options),
  );
  t.equal(usesSimd, false);
  t.ok(Number(worst) <= TOLERANCE, worst);
  ['classic', 'plus'].forEach((profile, i) => {
    const format = { profile, channels: 2 };
    const quality = (packets) => snr(music(8000, 2), decodeAll(packets, format).subarray(256));
    const [plain, simd] = [streams[i].map((bytes) => Uint8Array.from(bytes)), encodeAll(music(9000, 2), format)].map(
      quality,
    );
    t.ok(Math.abs(plain - simd) < 0.5, `${profile}: ${plain} and ${simd} dB`);
  });
});
