/** Sort keys as runs of 32-bit words that order, unsigned, as the values do. */
import { flatten } from './build.js';
import type { SortDirection } from './sorting.js';
import { Tag, UNKNOWN_BITS } from './tags.js';
import type { NumberVector, StringVector, Vector } from './vector.js';

export interface Digits {
  /** For `start` up to `end`, sets `words[at]` to the word of row `rows[at]` at this depth. */
  fill(rows: Int32Array, words: Int32Array, start: number, end: number, depth: number): void;
  /** Whether rows that agree up to and including this word may differ in the next. */
  goesOn(word: number, depth: number): boolean;
}

/** A string's word is three of its bytes, then how many of them are there, or one more if others follow. */
const BYTES_PER_WORD = 3;
const SIGN_BIT = 1 << 31;
const double = new DataView(new ArrayBuffer(8));

/** Most significant first. Undefined for a key that only a comparison can order. */
export function digitsOf(key: Vector, direction: SortDirection): Digits[] | undefined {
  if (key.kind === 'constant') return [];
  const flat = flatten(key);
  if (flat.kind === 'boolean') return [tagDigits(flat, direction)];
  if (flat.kind !== 'number' && flat.kind !== 'string') return undefined;
  const flip = direction.descending ? -1 : 0;
  const values = flat.kind === 'number' ? numberDigits(flat, flip) : stringDigits(flat, flip);
  return flat.tags.set & UNKNOWN_BITS ? [tagDigits(flat, direction), values] : [values];
}

/** Tells MISSING, NULL, false, true and all else apart. */
function tagDigits({ tags }: Vector, { descending, nulls }: SortDirection): Digits {
  const middle = Tag.other;
  const unknownShift = nulls === undefined ? 0 : nulls === 'first' ? -middle : middle;
  const ranks = Int32Array.from({ length: Tag.other + 1 }, (_, tag) => {
    const rank = Math.min(tag, Tag.integer) * (descending ? -1 : 1);
    return 2 * middle + rank + (tag <= Tag.null ? unknownShift : 0);
  });
  return {
    fill(rows, words, start, end) {
      for (let at = start; at < end; at++) words[at] = ranks[tags.rows[rows[at]]];
    },
    goesOn: () => false,
  };
}

function numberDigits({ values, tags }: NumberVector, flip: number): Digits {
  return {
    fill(rows, words, start, end, depth) {
      for (let at = start; at < end; at++) {
        const row = rows[at];
        // Adding zero turns -0 into 0.
        const value = tags.rows[row] > Tag.null ? values[row] + 0 : 0;
        double.setFloat64(0, value);
        const sign = double.getInt32(0) >> 31;
        const word = depth === 0 ? double.getInt32(0) ^ (sign | SIGN_BIT) : double.getInt32(4) ^ sign;
        // NaN has many bit patterns, and is the greatest number.
        words[at] = (Number.isNaN(value) ? -1 : word) ^ flip;
      }
    },
    goesOn: (_, depth) => depth === 0,
  };
}

function stringDigits({ codes, dictionary }: StringVector, flip: number): Digits {
  const { bytes, offsets } = dictionary.heap();
  return {
    fill(rows, words, start, end, depth) {
      for (let at = start; at < end; at++) {
        const code = codes[rows[at]];
        const from = offsets[code] + depth * BYTES_PER_WORD;
        const left = offsets[code + 1] - from;
        let word = Math.min(left, BYTES_PER_WORD + 1);
        if (left > 0) word |= bytes[from] << 24;
        if (left > 1) word |= bytes[from + 1] << 16;
        if (left > 2) word |= bytes[from + 2] << 8;
        words[at] = word ^ flip;
      }
    },
    goesOn: (word) => ((word ^ flip) & 0xff) > BYTES_PER_WORD,
  };
}
