// Where `convert` writes. A file appears under its name only once it is whole.
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { promisify } from 'node:util';
import { fileError } from './input.js';

export interface Destination {
  readonly name: string;
  readonly stream: Writable;
  /** False for a pipe or a device. */
  readonly isFile: boolean;
  /** Whether nobody sees the output before `commit`. */
  readonly isDraft: boolean;
  /** Makes the output final. Where that is possible, a WAV file gets this `header` and its pad byte. */
  commit(header: Buffer | undefined): void;
  discard(): void;
}

const FILE_BUFFER_BYTES = 2 ** 18;
const nothing = (): void => undefined;
const isSame = (a: fs.Stats, b: fs.Stats): boolean => a.dev === b.dev && a.ino === b.ino && a.ino !== 0;
const alreadyThere = (name: string): Error => new Error(`${name} already exists; add --force to overwrite it`);

function padToEven(fd: number): void {
  const { size } = fs.fstatSync(fd);
  if (size % 2 === 1) fs.ftruncateSync(fd, size + 1);
}

function standardOutput(input: fs.Stats, force: boolean): Destination {
  if (process.stdout.isTTY && !force) throw new Error('standard output is a terminal; redirect it, or name a file');
  const before = fs.fstatSync(1);
  const isFile = before.isFile();
  if (isFile && isSame(before, input)) throw new Error('the input and the output are the same file');
  function commit(header: Buffer | undefined): void {
    if (!header || !isFile || before.size > 0) return;
    const { size } = fs.fstatSync(1);
    fs.writeSync(1, header, 0, header.length, 0);
    // After `>>` the header has gone to the end instead.
    fs.ftruncateSync(1, size);
    padToEven(1);
  }
  return { name: 'standard output', stream: process.stdout, isFile, isDraft: false, commit, discard: nothing };
}

/** The path that writing to `path` would reach, through any symbolic links, even if nothing is there yet. */
function finalPath(path: string): string {
  if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  return finalPath(resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path)));
}

function newFile(name: string, replaced: fs.Stats | undefined, force: boolean): Destination {
  const path = finalPath(name);
  const draft = join(dirname(path), `.celt-stream-${randomBytes(6).toString('hex')}.part`);
  if (replaced) fs.accessSync(path, fs.constants.W_OK);
  const fd = fs.openSync(draft, 'wx', replaced && replaced.mode & 0o777);
  const discard = (): void => fs.rmSync(draft, { force: true });
  function commit(header: Buffer | undefined): void {
    if (header) {
      fs.writeSync(fd, header, 0, header.length, 0);
      padToEven(fd);
    }
    if (replaced) {
      fs.fchmodSync(fd, replaced.mode & 0o777);
      fs.fsyncSync(fd);
    }
    fs.closeSync(fd);
    if (!force && fs.existsSync(path)) throw alreadyThere(name);
    fs.renameSync(draft, path);
  }
  const stream = fs.createWriteStream(draft, { fd, autoClose: false, highWaterMark: FILE_BUFFER_BYTES });
  return { name, stream, isFile: true, isDraft: true, commit, discard };
}

export async function openDestination(path: string, input: fs.Stats, force: boolean): Promise<Destination> {
  if (path === '-' || path === '/dev/stdout') return standardOutput(input, force);
  try {
    const stats = fs.statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory() || /[/\\]$/.test(path)) throw new Error(`can't write ${path}: it is a directory`);
    if (stats && !stats.isCharacterDevice() && isSame(stats, input)) {
      throw new Error('the input and the output are the same file');
    }
    if (stats && !force && (stats.isFile() || stats.isBlockDevice())) throw alreadyThere(path);
    if (!stats || stats.isFile()) return newFile(path, stats, force);
    const stream = fs.createWriteStream(path, { fd: await promisify(fs.open)(path, 'w') });
    return { name: path, stream, isFile: false, isDraft: false, commit: nothing, discard: nothing };
  } catch (error) {
    throw error instanceof Error && 'syscall' in error ? fileError('write', path, error) : error;
  }
}
