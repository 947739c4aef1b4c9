import { rowRange, takeInts } from '../rows.js';
import type { Vector } from '../vector.js';
import { holdsOnlyIntegers, IntegerRows } from './integer-rows.js';
import { NOT_FOUND } from './number-table.js';
import { PairTable } from './pair-table.js';
import { ValueTable } from './value-table.js';

/** Numbers the distinct rows of some of the key columns. */
interface Part {
  /** Which columns. */
  readonly indexes: readonly number[];
  readonly table: { readonly size: number; readonly byteCount: number };
  /** Undefined if it cannot hold these rows. */
  intern(keys: readonly Vector[]): Int32Array | undefined;
  find(keys: readonly Vector[]): Int32Array;
  /** With a row per id. */
  column(index: number): Vector;
}

/** With fewer rows, a table for each column is set up sooner. */
const MIN_PACKED_ROWS = 64;

/**
 * Numbers the distinct rows of one or more key columns from zero, in the order in which they first occur.
 * Grouping, DISTINCT and hash joins all rest on it. The integer columns together get ids, and so do the values of each
 * other column. These ids are then paired, left to right.
 */
export class KeyTable {
  private parts: readonly Part[] = [];
  private pairs: readonly PairTable[] = [];

  constructor(private readonly columnCount: number) {
    this.startOver([]);
  }

  get size(): number {
    return (this.pairs.at(-1) ?? this.parts[0].table).size;
  }

  get byteCount(): number {
    return [...this.parts.map(({ table }) => table), ...this.pairs].reduce((sum, table) => sum + table.byteCount, 0);
  }

  intern(keys: readonly Vector[]): Int32Array {
    if (keys[0].length === 0) return new Int32Array(0);
    if (this.size === 0 && keys[0].length >= MIN_PACKED_ROWS) {
      const integerIndexes = keys.flatMap((key, index) => (holdsOnlyIntegers(key) ? [index] : []));
      if (integerIndexes.length > 1) this.startOver(integerIndexes);
    }
    // Only the first part can refuse.
    const ids = this.parts[0].intern(keys);
    if (ids) return this.pairUp(ids, keys);
    const known = this.size > 0 ? keys.map((_, index) => this.keys(index)) : undefined;
    this.startOver([]);
    if (known) this.pairUp(this.parts[0].intern(known) as Int32Array, known);
    return this.pairUp(this.parts[0].intern(keys) as Int32Array, keys);
  }

  /** `NOT_FOUND` for a row that was never interned. */
  find(keys: readonly Vector[]): Int32Array {
    return this.pairs.reduce(
      (ids, pairs, index) => pairs.find(ids, this.parts[index + 1].find(keys)),
      this.parts[0].find(keys),
    );
  }

  /** One key column, with a row per id. */
  keys(column: number): Vector {
    const part = this.parts.findIndex(({ indexes }) => indexes.includes(column));
    const values = this.parts[part].column(column);
    if (this.pairs.length === 0) return values;
    let ids = rowRange(0, this.size);
    for (let index = this.pairs.length - 1; index >= part; index--) {
      ids = takeInts(this.pairs[index].lefts, ids, NOT_FOUND);
    }
    return values.take(part === 0 ? ids : takeInts(this.pairs[part - 1].rights, ids, NOT_FOUND));
  }

  private startOver(integerIndexes: readonly number[]): void {
    const others = [...rowRange(0, this.columnCount)].filter((index) => !integerIndexes.includes(index));
    this.parts = [...(integerIndexes.length > 0 ? [integerPart(integerIndexes)] : []), ...others.map(valuePart)];
    this.pairs = this.parts.slice(1).map(() => new PairTable());
  }

  private pairUp(firstIds: Int32Array, keys: readonly Vector[]): Int32Array {
    let ids = firstIds;
    let count = this.parts[0].table.size;
    for (const [index, pairs] of this.pairs.entries()) {
      const part = this.parts[index + 1];
      const partIds = part.intern(keys) as Int32Array;
      ids = pairs.intern(ids, count, partIds, part.table.size);
      count = pairs.size;
    }
    return ids;
  }
}

function valuePart(index: number): Part {
  const table = new ValueTable();
  return {
    indexes: [index],
    table,
    intern: (keys) => table.intern(keys[index]),
    find: (keys) => table.find(keys[index]),
    column: () => table.values(),
  };
}

function integerPart(indexes: readonly number[]): Part {
  const table = new IntegerRows();
  return {
    indexes,
    table,
    intern(keys) {
      const columns = indexes.map((index) => keys[index]);
      return columns.every(holdsOnlyIntegers) ? table.intern(columns) : undefined;
    },
    find: (keys) => table.find(indexes.map((index) => keys[index])),
    column: (index) => table.column(indexes.indexOf(index)),
  };
}

/** The rows at which new ids first occur, given how many ids there were before these rows. */
export function firstOccurrences(ids: Int32Array, sizeBefore: number, sizeAfter: number): Int32Array {
  const rows = new Int32Array(sizeAfter - sizeBefore);
  let next = sizeBefore;
  for (let row = 0; next < sizeAfter; row++) {
    if (ids[row] === next) rows[next++ - sizeBefore] = row;
  }
  return rows;
}
