// The system's ffmpeg, as a decoder of everything that we don't read ourselves.
import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { createWriteStream, existsSync, mkdtempSync, rmSync, type WriteStream } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { Duplex } from 'node:stream';
import { AudioError, damaged, type ForeignInput, type Warn } from '../errors.js';

interface Prism {
  /** prism-media's FFmpeg stream hides failures, so we take the process alone. */
  readonly FFmpeg: { create(options: { args: string[] }): ChildProcessWithoutNullStreams };
}

const MAX_LOG_CHARACTERS = 2000;
/** More than ffmpeg writes for a file without audio. */
const HEADER_BYTES = 128;

// prism-media would also run an `ffmpeg` that it finds in the working directory.
const isInstalled = (): boolean =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .some((folder) => folder && existsSync(join(folder, process.platform === 'win32' ? 'ffmpeg.exe' : 'ffmpeg')));

/** Any audio in, WAV of 32-bit floats out. */
export class FfmpegDecoder extends Duplex {
  private readonly input: ForeignInput;
  private readonly maxSpoolBytes: number;
  private readonly warn: Warn;
  private child: ChildProcessWithoutNullStreams | undefined;
  private spool: { readonly folder: string; readonly path: string; readonly file: WriteStream } | undefined;
  private bytesIn = 0;
  private bytesOut = 0;
  private log = '';

  constructor(input: ForeignInput, maxSpoolBytes: number, warn: Warn) {
    super();
    if (!isInstalled()) {
      throw new AudioError('FFMPEG_MISSING', `${input.kind} is read by ffmpeg: install ffmpeg and put it on PATH`);
    }
    this.input = input;
    this.maxSpoolBytes = maxSpoolBytes;
    this.warn = warn;
    if (!input.seeks) {
      this.start('pipe', '0');
      return;
    }
    const folder = mkdtempSync(join(tmpdir(), 'celt-stream-'));
    const path = join(folder, 'input');
    this.spool = { folder, path, file: createWriteStream(path).on('error', (error) => this.destroy(error)) };
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: (error?: Error | null) => void): void {
    this.bytesIn += chunk.length;
    // If ffmpeg stops reading, its exit code says whether that is a failure.
    if (!this.spool) this.child?.stdin.write(chunk, () => done());
    else if (this.bytesIn <= this.maxSpoolBytes) this.spool.file.write(chunk, done);
    else done(new AudioError('TOO_LARGE', `${this.input.kind} input is limited to ${this.maxSpoolBytes} bytes`));
  }

  override _final(done: (error?: Error | null) => void): void {
    const spool = this.spool;
    if (!spool) {
      this.child?.stdin.end();
      return done();
    }
    spool.file.end(() => {
      try {
        if (!this.destroyed) this.start('file', spool.path);
        done();
      } catch (error) {
        done(error as Error);
      }
    });
  }

  override _read(): void {
    this.child?.stdout.resume();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.child?.kill('SIGKILL');
    this.child?.stdin.destroy();
    this.child?.stdout.destroy();
    this.spool?.file.destroy();
    try {
      if (this.spool) rmSync(this.spool.folder, { recursive: true, force: true, maxRetries: 3 });
      done(error);
    } catch (failure) {
      done(error ?? (failure as Error));
    }
  }

  private start(protocol: 'pipe' | 'file', path: string): void {
    const { FFmpeg } = createRequire(import.meta.url)('prism-media') as Prism;
    const args = [
      ...['-nostdin', '-hide_banner', '-loglevel', 'error', '-threads', '1'],
      // With one protocol and demuxers that follow no references, the input can't lead ffmpeg anywhere else.
      ...['-protocol_whitelist', protocol, '-format_whitelist', this.input.demuxers, '-i', `${protocol}:${path}`],
      ...['-map', '0:a:0', '-map_metadata', '-1', '-bitexact', '-c:a', 'pcm_f32le', '-f', 'wav'],
    ];
    const child = (this.child = FFmpeg.create({ args }));
    child.stdin.on('error', () => undefined);
    child.stdout.on('data', (chunk: Buffer) => {
      this.bytesOut += chunk.length;
      if (!this.push(chunk)) child.stdout.pause();
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      if (this.log.length < MAX_LOG_CHARACTERS) this.log += text;
    });
    child.on('error', (error) => this.destroy(error));
    child.on('close', (status, signal) => this.finish(status === 0, signal));
  }

  private finish(succeeded: boolean, signal: string | null): void {
    if (this.destroyed) return;
    const reason = this.log
      .split('\n')[0]
      .replace(/^(\[[^\]]*\] )*((pipe|file):.*?: )?/, '')
      .slice(0, 200)
      .trim();
    if (signal) this.destroy(new Error(`ffmpeg was ended by ${signal}`));
    else if (reason.includes('matches no streams')) this.destroy(damaged(`the ${this.input.kind} input has no audio`));
    else if (!succeeded || (reason && this.bytesOut < HEADER_BYTES)) {
      this.destroy(damaged(`ffmpeg can't read the input as ${this.input.kind}: ${reason || 'it gave no reason'}`));
    } else {
      if (reason) this.warn('DAMAGED', `ffmpeg found damage in the input: ${reason}`);
      this.push(null);
    }
  }
}
