// Calling a sound library without compiling anything, through the optional package koffi.
import { createRequire } from 'node:module';
import type Koffi from 'koffi';
import type { LibraryHandle } from 'koffi';
import { RoomError } from '../../transport/protocol/errors.js';

export type Pointer = bigint;
type BySystem<Value> = Readonly<Record<'linux' | 'darwin' | 'win32', Value>>;

export interface LibrarySpec {
  readonly name: string;
  readonly files: BySystem<readonly string[]>;
  /** How a user gets it. */
  readonly cure: BySystem<string>;
}

const MAX_VIEWS = 64;
const system = process.platform === 'darwin' || process.platform === 'win32' ? process.platform : 'linux';
/** A library that is collected is unloaded, even while its threads run. */
const loaded = new Map<string, LibraryHandle>();
let binding: typeof Koffi | undefined;

export const unavailable = (message: string): RoomError => new RoomError('DEVICE_UNAVAILABLE', message);

export function koffi(): typeof Koffi {
  try {
    return (binding ??= createRequire(import.meta.url)('koffi') as typeof Koffi);
  } catch {
    throw unavailable('sound cards need the optional package koffi; install celt-stream without --omit=optional');
  }
}

/** The first of these files that loads. */
export function findLibrary(files: readonly string[]): LibraryHandle | undefined {
  const { load } = koffi();
  for (const file of files) {
    try {
      if (!loaded.has(file)) loaded.set(file, load(file));
      return loaded.get(file);
    } catch {
      // The next may be there.
    }
  }
  return undefined;
}

export function loadLibrary({ name, files, cure }: LibrarySpec): LibraryHandle {
  const library = findLibrary(files[system]);
  if (!library) throw unavailable(`${name} is not installed; ${cure[system]}`);
  return library;
}

/** A C function that does nothing to speak of, to take the place of a library's printing. Any thread may call it. */
export function silentHandler(): Pointer {
  const [file, name] = {
    linux: ['libc.so.6', 'getpid'],
    darwin: ['libSystem.B.dylib', 'getpid'],
    win32: ['kernel32.dll', 'GetCurrentProcessId'],
  }[system];
  return (findLibrary([file]) ?? koffi().load(null)).symbol(name) as Pointer;
}

/** Calls a C function on another thread. One that waits for a callback would otherwise wait for ever. */
export function inBackground<Values extends unknown[], Result>(
  call: (...values: Values) => Result,
  ...values: Values
): Promise<Result> {
  const { async: callAsync } = call as unknown as { async: (...values: unknown[]) => void };
  return new Promise((resolve, reject) =>
    callAsync(...values, (error: Error | null, result: Result) => (error ? reject(error) : resolve(result))),
  );
}

/** JavaScript functions that C may call until they are released. */
export class Callbacks {
  private readonly pointers: Pointer[] = [];

  add(result: string, parameters: string[], callback: (...values: never[]) => unknown): Pointer {
    const { register, pointer, proto } = koffi();
    this.pointers.push(register(callback, pointer(proto(result, parameters))));
    return this.pointers[this.pointers.length - 1];
  }

  release(): void {
    for (const pointer of this.pointers.splice(0)) koffi().unregister(pointer);
  }
}

/** Views of a library's sample buffers. The same few come again and again, so a cycle seldom makes one. */
export class SampleViews {
  private readonly addresses: number[] = [];
  private readonly views: Float32Array[] = [];

  at(address: number, length: number): Float32Array {
    const { addresses, views } = this;
    for (let i = 0; i < addresses.length; i++) {
      if (addresses[i] === address && views[i].length === length) return views[i];
    }
    if (addresses.length === MAX_VIEWS) addresses.length = views.length = 0;
    addresses.push(address);
    views.push(new Float32Array(koffi().view(BigInt(address), 4 * length)));
    return views[views.length - 1];
  }
}
