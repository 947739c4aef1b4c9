import { type Database, getJson, keyOf, parseJson, Table } from '../database.js';
import type { JournalEntry, JournalRecords } from '../key-journal.js';

/** Each may hold about 100,000 keys. */
const MAX_COPIES = 4;
/** Under a steady stream, those of about the last quarter of a second. */
const NEWEST_RECORDS = 8;

interface Copy {
  readonly rowIds: Map<string, number>;
  readonly firstRecord: number;
  nextRecord: number;
}

/** A reading thread's copies of key journals, which it brings up to date when they are asked for. */
export class JournalReader {
  /** By key space, the least recently used first. */
  private readonly copies = new Map<number, Copy>();

  constructor(private readonly database: Database) {}

  /** Finds a key that was just written, without the copy that a thread would have to keep up with the whole stream. */
  newestRowIdOf(keySpace: number, { first, next }: JournalRecords, name: string): number | undefined {
    const trace = Buffer.from(JSON.stringify(name));
    for (let number = next - 1; number >= Math.max(first, next - NEWEST_RECORDS); number--) {
      const record = this.database.getBinary(keyOf(Table.keyJournal, keySpace, number));
      const entry = record?.includes(trace) && parseJson<JournalEntry[]>(record).findLast(([other]) => other === name);
      if (entry) return entry[1];
    }
    return undefined;
  }

  rowIdsOf(keySpace: number, { first, next }: JournalRecords): ReadonlyMap<string, number> {
    let copy = this.copies.get(keySpace);
    // Once records have moved into the tree, a new copy is what keeps it small.
    if (copy?.firstRecord !== first) copy = { rowIds: new Map(), firstRecord: first, nextRecord: first };
    for (; copy.nextRecord < next; copy.nextRecord++) {
      const entries = getJson<JournalEntry[]>(this.database, keyOf(Table.keyJournal, keySpace, copy.nextRecord));
      for (const [name, rowId] of entries ?? []) copy.rowIds.set(name, rowId);
    }
    this.copies.delete(keySpace);
    this.copies.set(keySpace, copy);
    const [oldest] = this.copies.keys();
    if (this.copies.size > MAX_COPIES) this.copies.delete(oldest);
    return copy.rowIds;
  }
}
