// Between `performance.now()` and a time that all threads and processes of a machine share.

// Any pause between the two readings makes the difference smaller, so the largest of many is the true one.
const OFFSET = Math.max(
  ...Array.from({ length: 100 }, () => Number(process.hrtime.bigint()) / 1e6 - performance.now()),
);

export const toSharedTime = (time: number): number => time + OFFSET;
export const fromSharedTime = (time: number): number => time - OFFSET;
