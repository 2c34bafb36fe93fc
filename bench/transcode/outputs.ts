// Peak memory of `convert`, and of its ffmpeg, for six minutes and for an hour to each format that ffmpeg writes.
// Linux only. Usage: node dist/bench/transcode/outputs.js [AUDIO_FILE...]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { FFMPEG_FORMATS } from '../../streams/ffmpeg/formats.js';
import { BYTES_PER_SECOND, material, repeated } from './material.js';

const CLI = fileURLToPath(new URL('../../src/cli.js', import.meta.url));
const POLL_MS = 20;
const folder = mkdtempSync(join(tmpdir(), 'celt-stream-bench-'));

/** A file of /proc; empty if its process has just ended. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

/** The kernel's own record of the peak, in MB. Until a child has become `name`, it has its parent's memory. */
function peakOf(pid: string, name?: string): number {
  const status = readProc(`${pid}/status`);
  if (name && !status.startsWith(`Name:\t${name}\n`)) return 0;
  return Math.round((1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? 0)) / 1e6);
}

async function measure(pcm: Buffer, seconds: number, to: string): Promise<{ node: number; ffmpeg: number }> {
  const args = [CLI, 'convert', '-', join(folder, `out.${to}`), '--from', 'pcm', '--force', '--quiet'];
  const child = spawn(process.execPath, args, { stdio: ['pipe', 'ignore', 'inherit'] });
  const pid = String(child.pid);
  const peaks = { node: 0, ffmpeg: 0 };
  const timer = setInterval(() => {
    const children = readProc(`${pid}/task/${pid}/children`).split(' ').filter(Boolean);
    peaks.node = Math.max(peaks.node, peakOf(pid));
    peaks.ffmpeg = Math.max(peaks.ffmpeg, ...children.map((id) => peakOf(id, 'ffmpeg')));
  }, POLL_MS).unref();
  await Promise.all([once(child, 'exit'), pipeline(repeated(pcm, seconds * BYTES_PER_SECOND), child.stdin)]);
  clearInterval(timer);
  if (child.exitCode !== 0) throw new Error(`the conversion to ${to} failed`);
  return peaks;
}

try {
  const pcm = await material(process.argv.slice(2));
  for (const to of FFMPEG_FORMATS) {
    const [short, long] = [await measure(pcm, 360, to), await measure(pcm, 3600, to)];
    console.log(`${to}: Node ${short.node} MB, then ${long.node}; ffmpeg ${short.ffmpeg} MB, then ${long.ffmpeg}`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
