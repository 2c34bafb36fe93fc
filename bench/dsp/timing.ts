const ROUNDS = 7;

/** Runs the jobs in turn, several times, and gives each one's least CPU time, which other load disturbs least. */
export function leastCpuSeconds(jobs: readonly (() => void)[]): number[] {
  const least = jobs.map(() => Infinity);
  for (let round = 0; round < ROUNDS; round++) {
    jobs.forEach((job, i) => {
      const start = process.cpuUsage();
      job();
      const { user, system } = process.cpuUsage(start);
      least[i] = Math.min(least[i], (user + system) / 1e6);
    });
  }
  return least;
}
