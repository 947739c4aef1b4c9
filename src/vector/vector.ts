/**
 * Columns of values. A vector never changes once built, so vectors share arrays freely.
 * Each kind but `generic` holds one family of types, plus MISSING and NULL.
 */
import { makeDouble, type Value } from '../values/index.js';
import { ABSENT_ROW, takeInts, zeroRows } from './rows.js';
import { FIRST_STRING_CODE, type StringDictionary } from './string-dictionary.js';
import { MISSING_BIT, STRING_BIT, Tag, type TagSet, Tags, tagOf, UNKNOWN_BITS } from './tags.js';

export type Vector =
  BooleanVector | NumberVector | StringVector | ListVector | StructVector | GenericVector | ConstantVector;

interface Column {
  readonly length: number;
  readonly tags: Tags;
  get(row: number): Value;
  /** The given rows, in the given order. `ABSENT_ROW` gives MISSING. */
  take(rows: Int32Array): Vector;
}

const VALUES_BY_TAG: readonly Value[] = [undefined, null, false, true];

/** Its tags are its values. */
export class BooleanVector implements Column {
  readonly kind = 'boolean';
  readonly length: number;

  constructor(readonly tags: Tags) {
    this.length = tags.rows.length;
  }

  get(row: number): Value {
    return VALUES_BY_TAG[this.tags.rows[row]];
  }

  take(rows: Int32Array): BooleanVector {
    return new BooleanVector(this.tags.take(rows));
  }
}

/** Integers and doubles together, since JSON mixes `5` and `5.5` in one field. An unknown row holds any number. */
export class NumberVector implements Column {
  readonly kind = 'number';
  readonly length: number;

  constructor(
    readonly values: Float64Array,
    readonly tags: Tags,
  ) {
    this.length = values.length;
  }

  get(row: number): Value {
    const tag = this.tags.rows[row];
    if (tag === Tag.integer) return this.values[row];
    return tag === Tag.double ? makeDouble(this.values[row]) : VALUES_BY_TAG[tag];
  }

  take(rows: Int32Array): NumberVector {
    const source = this.values;
    const values = new Float64Array(rows.length);
    let hasAbsentRow = false;
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      if (row >= 0) values[at] = source[row];
      else hasAbsentRow = true;
    }
    return new NumberVector(values, this.tags.take(rows, hasAbsentRow));
  }
}

export class StringVector implements Column {
  readonly kind = 'string';
  readonly length: number;

  constructor(
    readonly codes: Int32Array,
    readonly dictionary: StringDictionary,
    private cachedTags?: Tags,
  ) {
    this.length = codes.length;
  }

  get tags(): Tags {
    this.cachedTags ??= tagsOfCodes(this.codes);
    return this.cachedTags;
  }

  get(row: number): Value {
    const code = this.codes[row];
    return code < FIRST_STRING_CODE ? VALUES_BY_TAG[code] : this.dictionary.text(code);
  }

  take(rows: Int32Array): StringVector {
    return new StringVector(takeInts(this.codes, rows, Tag.missing), this.dictionary);
  }
}

function tagsOfCodes(codes: Int32Array): Tags {
  const rows = new Uint8Array(codes.length);
  let set = 0;
  for (let row = 0; row < codes.length; row++) {
    const tag = codes[row] < FIRST_STRING_CODE ? codes[row] : Tag.string;
    rows[row] = tag;
    set |= 1 << tag;
  }
  return new Tags(rows, set);
}

/** Row `r` is `items` from `starts[r]` up to `ends[r]`, so taking rows never touches the items. */
export class ListVector implements Column {
  readonly kind = 'list';
  readonly length: number;

  /** An unknown row has an empty range. */
  constructor(
    readonly starts: Int32Array,
    readonly ends: Int32Array,
    readonly items: Vector,
    readonly tags: Tags,
  ) {
    this.length = starts.length;
  }

  /** @param offsets one more than there are rows */
  static fromOffsets(offsets: Int32Array, items: Vector, tags?: Tags): ListVector {
    const length = offsets.length - 1;
    return new ListVector(
      offsets.subarray(0, length),
      offsets.subarray(1),
      items,
      tags ?? Tags.uniform(Tag.array, length),
    );
  }

  get(row: number): Value {
    const tag = this.tags.rows[row];
    if (tag !== Tag.array) return VALUES_BY_TAG[tag];
    const items: Value[] = [];
    for (let item = this.starts[row]; item < this.ends[row]; item++) items.push(this.items.get(item));
    return items;
  }

  take(rows: Int32Array): ListVector {
    return new ListVector(
      takeInts(this.starts, rows, 0),
      takeInts(this.ends, rows, 0),
      this.items,
      this.tags.take(rows),
    );
  }
}

/** Where a struct's fields come from: a stored segment, an object constructor, other structs. */
export interface StructSource {
  readonly tags: Tags;
  /** One row for each of the source's: MISSING where that is not an object or lacks the field. */
  field(name: string): Vector;
  /** The whole value, whatever its type. */
  get(row: number): Value;
}

/**
 * Objects whose fields are fetched only when asked for. That is why a scan reads just the paths that a query uses,
 * through any operator. Rows of other types are allowed, so that one stray string does not make a path generic.
 */
export class StructVector implements Column {
  readonly kind = 'struct';
  readonly length: number;
  private readonly fields = new Map<string, Vector>();
  private cachedTags: Tags | undefined;

  /** @param rows of the source; all of them if undefined */
  constructor(
    readonly source: StructSource,
    readonly rows?: Int32Array,
  ) {
    this.length = rows ? rows.length : source.tags.rows.length;
  }

  get tags(): Tags {
    this.cachedTags ??= this.rows ? this.source.tags.take(this.rows) : this.source.tags;
    return this.cachedTags;
  }

  /** MISSING where the row is not an object. */
  field(name: string): Vector {
    let field = this.fields.get(name);
    if (!field) {
      field = this.source.field(name);
      if (this.rows) field = field.take(this.rows);
      this.fields.set(name, field);
    }
    return field;
  }

  get(row: number): Value {
    const sourceRow = this.rows ? this.rows[row] : row;
    return sourceRow < 0 ? undefined : this.source.get(sourceRow);
  }

  take(rows: Int32Array): StructVector {
    return new StructVector(this.source, this.rows ? takeInts(this.rows, rows, ABSENT_ROW) : rows);
  }
}

export class GenericVector implements Column {
  readonly kind = 'generic';
  readonly length: number;
  private cachedTags: Tags | undefined;

  constructor(readonly values: readonly Value[]) {
    this.length = values.length;
  }

  get tags(): Tags {
    if (!this.cachedTags) {
      const rows = new Uint8Array(this.length);
      for (let row = 0; row < rows.length; row++) rows[row] = tagOf(this.values[row]);
      this.cachedTags = Tags.of(rows);
    }
    return this.cachedTags;
  }

  get(row: number): Value {
    return this.values[row];
  }

  take(rows: Int32Array): GenericVector {
    const values: Value[] = new Array(rows.length);
    for (let at = 0; at < rows.length; at++) values[at] = rows[at] < 0 ? undefined : this.values[rows[at]];
    return new GenericVector(values);
  }
}

/** One value in every row. It is held as a vector, so that a subquery's result stays in columns. */
export class ConstantVector implements Column {
  readonly kind = 'constant';

  /** @param single has one row and is not itself a constant */
  constructor(
    readonly single: Vector,
    readonly length: number,
  ) {}

  get value(): Value {
    if (!constantValues.has(this.single)) constantValues.set(this.single, this.single.get(0));
    return constantValues.get(this.single);
  }

  get tags(): Tags {
    return Tags.uniform(this.single.tags.rows[0] as Tag, this.length);
  }

  get(): Value {
    return this.value;
  }

  take(rows: Int32Array): Vector {
    if (!rows.includes(ABSENT_ROW)) return new ConstantVector(this.single, rows.length);
    return this.single.take(takeInts(zeroRows(this.length), rows, ABSENT_ROW));
  }
}

/** A large constant, such as a subquery's result, is turned into a value once and not once per batch. */
const constantValues = new WeakMap<Vector, Value>();

/** The tags that may occur in a vector, found without visiting its rows wherever its kind tells. */
export function possibleTags(vector: Vector): TagSet {
  if (vector.kind === 'string') return STRING_BIT | UNKNOWN_BITS;
  if (vector.kind === 'struct') return vector.source.tags.set | (vector.rows ? MISSING_BIT : 0);
  return vector.kind === 'constant' ? vector.single.tags.set : vector.tags.set;
}
