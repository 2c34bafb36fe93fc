import { dropOldest } from '../../common/drop-oldest.js';

/** So many sources that have left are remembered. Beyond that, the one that left first is dropped. */
const MAX_DEPARTED = 256;

/**
 * The state of each SSRC under one key. It outlasts the source's stay, since an SSRC that came back with a clean slate
 * would use its indexes again.
 */
export class SourceTable<Source> {
  private readonly sources = new Map<number, Source>();
  private departed: Map<number, Source> | undefined;
  /** The source found last, which outside relay rooms is the only one. */
  private last: Source | undefined;
  private lastKey = 0;

  get(ssrc: number): Source | undefined {
    // As a signed number, V8 need not box it.
    const key = ssrc | 0;
    if (key === this.lastKey && this.last) return this.last;
    const source = this.sources.get(key) ?? this.bringBack(key);
    this.lastKey = key;
    this.last = source;
    return source;
  }

  add(ssrc: number, source: Source): Source {
    this.sources.set(ssrc | 0, source);
    return source;
  }

  retire(ssrc: number): void {
    const key = ssrc | 0;
    const source = this.sources.get(key);
    if (!source) return;
    this.sources.delete(key);
    this.last = undefined;
    const departed = (this.departed ??= new Map<number, Source>());
    departed.set(key, source);
    dropOldest(departed, MAX_DEPARTED);
  }

  private bringBack(key: number): Source | undefined {
    const source = this.departed?.get(key);
    if (!source) return undefined;
    this.departed?.delete(key);
    return this.add(key, source);
  }
}
