import { AudioError } from 'celt-stream';
import fc from 'fast-check';

const anyByte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff));

/** Changes a few bytes of a copy, mostly near the start, where the headers are, and may cut it short. */
export const mutations = fc
  .tuple(
    fc.array(fc.tuple(fc.oneof(fc.nat(90), fc.nat()), anyByte), { maxLength: 6 }),
    fc.option(fc.nat(), { freq: 2 }),
  )
  .map(([changes, cut]) => (file) => {
    const copy = Buffer.from(file);
    for (const [at, byte] of changes) copy[at % copy.length] = byte;
    return cut === null ? copy : copy.subarray(0, cut % copy.length);
  });

/** Fails unless `read` gives a bounded number of bytes, or an `AudioError`, for every mutation of the files. */
export async function checkDamagedFiles(files, read, numRuns, mutators = mutations) {
  const outcomes = { audio: 0, errors: 0 };
  const property = fc.asyncProperty(files, mutators, async (file, mutate) => {
    const before = process.memoryUsage().arrayBuffers;
    try {
      const bytes = await read(mutate(file));
      outcomes.audio++;
      if (bytes > 2e7) return false;
    } catch (error) {
      if (!(error instanceof AudioError)) throw error;
      outcomes.errors++;
    }
    return process.memoryUsage().arrayBuffers - before < 5e7;
  });
  await fc.assert(property, { seed: 1, numRuns });
  return outcomes;
}
