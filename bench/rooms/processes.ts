// The processes that the benchmarks measure, and how they are asked what they have used.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';

export interface Usage {
  readonly timeMs: number;
  /** Of all threads, in user space and in the kernel. */
  readonly cpuMs: number;
  /** The time for which a virtual machine's host has kept the first core from running, where the system tells. */
  readonly stolenMs: number;
  readonly memory: NodeJS.MemoryUsage;
  /** What keeps the event loop alive, such as sockets and timers. */
  readonly handles: string[];
  /** Open files and sockets, where the system tells. */
  readonly descriptors: number | undefined;
}

export interface Subject {
  readonly port: number;
  /** With `collect`, garbage is collected first. */
  usage(collect?: boolean): Promise<Usage>;
  /** Resolves with whether the process ended by itself once it was asked to close. */
  stop(): Promise<boolean>;
}

const STOP_MS = 10_000;

export const canPin = availableParallelism() > 1 && spawnSync('taskset', ['-c', '0', 'true']).status === 0;

/** Keeps this process off the first core, which is the subject's. */
export function leaveFirstCore(): void {
  if (canPin) spawnSync('taskset', ['-a', '-p', '-c', `1-${availableParallelism() - 1}`, String(process.pid)]);
}

/** Starts `server.js` or `floor.js`. With `pinned`, all its threads share the first core. */
export async function startSubject(file: string, options: object, pinned = false): Promise<Subject> {
  const script = fileURLToPath(new URL(file, import.meta.url));
  const node = [process.execPath, '--expose-gc', ...process.execArgv, script, JSON.stringify(options)];
  const [command, ...args] = pinned && canPin ? ['taskset', '-c', '0', ...node] : node;
  const child = spawn(command, args, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  const exit = once(child, 'exit');
  async function answer<Answer>(): Promise<Answer> {
    const died = exit.then(() => Promise.reject(new Error(`${file} has ended`)));
    const [message] = (await Promise.race([once(child, 'message'), died])) as [Answer];
    return message;
  }
  return {
    port: await answer<number>(),
    usage(collect = false) {
      child.send(collect);
      return answer<Usage>();
    },
    async stop() {
      child.disconnect();
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_MS);
      await exit;
      clearTimeout(timer);
      return child.exitCode === 0;
    },
  };
}

function stolenMs(): number {
  const ticks = existsSync('/proc/stat') ? /^cpu0(?: \d+){7} (\d+)/m.exec(readFileSync('/proc/stat', 'utf8')) : null;
  return 10 * Number(ticks?.[1]);
}

/** The subject's side. */
export function answerParent(port: number, close: () => unknown): void {
  process.send?.(port);
  process.on('disconnect', close);
  process.on('message', (collect) => {
    // The second pass frees what the first one's finalizers let go.
    for (let pass = 0; collect && pass < 2; pass++) globalThis.gc?.();
    const { user, system } = process.cpuUsage();
    process.send?.({
      timeMs: performance.now(),
      cpuMs: (user + system) / 1000,
      stolenMs: stolenMs(),
      memory: process.memoryUsage(),
      handles: process.getActiveResourcesInfo().sort(),
      descriptors: existsSync('/dev/fd') ? readdirSync('/dev/fd').length : undefined,
    } satisfies Usage);
  });
}

/** The value of one of a server's metrics, summed over its labels. */
export async function metric(port: number, name: string): Promise<number> {
  const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  const lines = [...text.matchAll(new RegExp(`^celt_${name}(?:\\{.*\\})? (.*)$`, 'gm'))];
  if (lines.length === 0) throw new Error(`the server has no metric ${name}`);
  return lines.reduce((sum, [, value]) => sum + Number(value), 0);
}
