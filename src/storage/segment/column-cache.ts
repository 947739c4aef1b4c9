/** What an entry costs apart from its column, so that tiny columns are bounded too. */
const ENTRY_OVERHEAD_BYTES = 512;

/** In place of a path's offset, for what belongs to the segment as a whole. */
export const WHOLE_SEGMENT = -1;
const CHUNKS_PART = 'chunks';
/** A column that is decoded no longer needs its chunk, so beyond this share chunks only get room that is free. */
const CHUNKS_SHARE = 1 / 4;

interface Entry {
  readonly column: unknown;
  readonly bytes: number;
  /** The map that holds this entry under `part`. */
  readonly parts: Map<string, Entry>;
  readonly part: string;
  readonly onEvict: (() => void) | undefined;
}

/**
 * The decoded columns of one thread and the chunks that they came from, of which the least recently used go first.
 * They are keyed by the open segment itself, not by an id: to find them again, keep it open. Closing it drops them.
 */
export class ColumnCache {
  private totalBytes = 0;
  /** Least recently used first. */
  private readonly columns = new Set<Entry>();
  private readonly chunks = new Set<Entry>();
  private chunkBytes = 0;
  private readonly segments = new WeakMap<object, Map<number, Map<string, Entry>>>();

  constructor(private limitBytes: number) {}

  get usedBytes(): number {
    return this.totalBytes;
  }

  resize(limitBytes: number): void {
    this.limitBytes = limitBytes;
    this.evict();
  }

  /** For segments' own use. A column larger than the whole cache is returned and not kept. */
  getOrDecode<T>(segment: object, path: number, part: string, weigh: (column: T) => number, decode: () => T): T {
    const parts = this.partsOf(segment, path);
    const known = parts.get(part);
    if (known) {
      this.columns.delete(known);
      this.columns.add(known);
      return known.column as T;
    }
    const column = decode();
    const bytes = weigh(column) + ENTRY_OVERHEAD_BYTES;
    if (bytes <= this.limitBytes) this.insert({ column, bytes, parts, part, onEvict: undefined });
    return column;
  }

  /** For segments' own use. Sets how many bytes of chunks one holds; they go together, by `onEvict`. */
  holdChunks(segment: object, bytes: number, onEvict: () => void): void {
    const parts = this.partsOf(segment, WHOLE_SEGMENT);
    const known = parts.get(CHUNKS_PART);
    if (known) this.remove(known);
    this.insert({ column: undefined, bytes, parts, part: CHUNKS_PART, onEvict });
  }

  /** For segments' own use. */
  drop(segment: object): void {
    for (const parts of this.segments.get(segment)?.values() ?? []) {
      for (const entry of parts.values()) this.remove(entry);
    }
    this.segments.delete(segment);
  }

  private insert(entry: Entry): void {
    entry.parts.set(entry.part, entry);
    (entry.onEvict ? this.chunks : this.columns).add(entry);
    this.totalBytes += entry.bytes;
    if (entry.onEvict) this.chunkBytes += entry.bytes;
    this.evict();
  }

  private evict(): void {
    for (const oldest of this.chunks) {
      if (this.totalBytes <= this.limitBytes || this.chunkBytes <= this.limitBytes * CHUNKS_SHARE) break;
      this.remove(oldest);
      oldest.onEvict?.();
    }
    for (const oldest of this.columns) {
      if (this.totalBytes <= this.limitBytes) break;
      this.remove(oldest);
    }
  }

  private partsOf(segment: object, path: number): Map<string, Entry> {
    let paths = this.segments.get(segment);
    if (!paths) {
      paths = new Map();
      this.segments.set(segment, paths);
    }
    let parts = paths.get(path);
    if (!parts) {
      parts = new Map();
      paths.set(path, parts);
    }
    return parts;
  }

  private remove(entry: Entry): void {
    entry.parts.delete(entry.part);
    if (this.chunks.delete(entry)) this.chunkBytes -= entry.bytes;
    else this.columns.delete(entry);
    this.totalBytes -= entry.bytes;
  }
}
