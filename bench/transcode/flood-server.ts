// A fresh server for flood.ts, which reports its resident memory, threads included.
import { createServer } from '../../src/server.js';

const SAMPLE_MS = 10;
let peak = 0;
setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), SAMPLE_MS);
process.on('message', () => {
  process.send?.({ now: process.memoryUsage.rss(), peak });
  peak = 0;
});
process.on('disconnect', () => process.exit());
process.send?.(await createServer().listen({ host: '127.0.0.1', port: 0 }));
