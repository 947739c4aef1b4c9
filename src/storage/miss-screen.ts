/**
 * A dataset with a filter is asked to remove the key of every document that it does not want. This answers those misses
 * from memory. It builds its Bloom filter from the key index in step with the misses that it could not yet answer.
 */
import { type Database, ID_BYTES, rangeOf } from './database.js';
import { hashKey, hashKeysOf, KeyFilter, MAX_FILTERED_KEYS } from './key-filter.js';
import { KeyChange, type KeyLog } from './key-log.js';
import { viewOf } from './segment/format.js';

/** Reading a key in order costs less than a miss, so the filter is paid for by the misses that it will save. */
const KEYS_READ_PER_MISS = 4;
/** A new dataset's filter begins with room for this many writes like its first. */
const FIRST_FILTER_WRITES = 8;
const PARTITION_BYTES = 4;

export class MissScreen {
  private filter: KeyFilter | undefined;
  /** While the filter is being built, the first stored key that it may lack. */
  private unreadFrom: Buffer | undefined;
  private missCount = 0;

  /**
   * @param prefix of the dataset's keys in the tree
   * @param journalNames gives the keys that the tree may lack
   */
  constructor(
    private readonly database: Database,
    private readonly prefix: Buffer,
    private readonly journalNames: () => readonly string[],
  ) {}

  /** A removal found no key. */
  noteMiss(): void {
    this.missCount++;
  }

  /** Must see every write before it is applied. Marks the removals that are sure to find no key, if it can tell. */
  screen(log: KeyLog, keyCount: number): Uint8Array | undefined {
    if (this.filter?.isOverfull) this.filter = undefined;
    if (!this.filter && keyCount === 0 && log.kinds.includes(KeyChange.remove))
      this.filter = new KeyFilter(log.kinds.length * FIRST_FILTER_WRITES);
    if (!this.filter && this.missCount > 0 && keyCount * 4 <= MAX_FILTERED_KEYS) this.startFilter(keyCount);
    const readLimit = this.missCount * KEYS_READ_PER_MISS;
    this.missCount = 0;
    if (!this.filter) return undefined;
    if (readLimit > 0) this.readStoredKeys(this.filter, readLimit);
    addKeys(this.filter, log);
    return this.unreadFrom ? undefined : sureMissesOf(this.filter, log);
  }

  private startFilter(keyCount: number): void {
    this.filter = new KeyFilter(keyCount * 2);
    this.unreadFrom = this.prefix;
    for (const name of this.journalNames()) this.filter.add(hashOfEntry(Buffer.from(name, 'latin1'), 0));
  }

  private readStoredKeys(filter: KeyFilter, limit: number): void {
    if (!this.unreadFrom) return;
    const { end } = rangeOf(this.prefix);
    const keys = [...this.database.getKeys({ start: this.unreadFrom, end, limit: limit + 1 })];
    this.unreadFrom = keys.length > limit ? keys.pop() : undefined;
    for (const key of keys) filter.add(hashOfEntry(key, 1 + ID_BYTES));
  }
}

/** @param start of a partition, which a fitted key follows */
function hashOfEntry(bytes: Buffer, start: number): number {
  const keyStart = start + PARTITION_BYTES;
  return hashKey(bytes.readUInt32BE(start), viewOf(bytes), keyStart, bytes.length - keyStart);
}

function addKeys(filter: KeyFilter, log: KeyLog): void {
  const { kinds } = log;
  const hashes = hashKeysOf(log);
  for (let index = 0; index < kinds.length; index++) {
    if (kinds[index] === KeyChange.put || kinds[index] === KeyChange.reject) filter.add(hashes[index]);
  }
}

function sureMissesOf(filter: KeyFilter, log: KeyLog): Uint8Array {
  const { kinds } = log;
  const hashes = hashKeysOf(log);
  const misses = new Uint8Array(kinds.length);
  for (let index = 0; index < kinds.length; index++) {
    if (kinds[index] === KeyChange.remove && !filter.mayHave(hashes[index])) misses[index] = 1;
  }
  return misses;
}
