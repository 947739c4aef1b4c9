/** Which slots have an entry in a lane: all of them, those in a bitmap, or those in a short list. */
import type { ByteReader } from '../../values/index.js';
import { rowRange } from '../../vector/index.js';
import { viewOf } from './format.js';
import { PackedNumbers } from './packed-numbers.js';

export const NO_ENTRY = -1;

const SLOTS_PER_WORD = 32;

function isListed(entryCount: number, slotCount: number): boolean {
  return entryCount * 16 < slotCount;
}

/** Whether each slot is above the one before, and all are from 0 to below `slotCount`. */
export function ascendsWithin(slots: Int32Array, slotCount: number): boolean {
  let previous = -1;
  for (let at = 0; at < slots.length; at++) {
    if (slots[at] <= previous) return false;
    previous = slots[at];
  }
  return previous < slotCount;
}

export class Presence {
  private readonly listed: PackedNumbers | undefined;
  private readonly bitmap: { readonly words: DataView; readonly entriesBefore: PackedNumbers } | undefined;

  constructor(
    reader: ByteReader,
    private readonly entryCount: number,
    slotCount: number,
  ) {
    const wordCount = Math.ceil(slotCount / SLOTS_PER_WORD);
    this.listed = isListed(entryCount, slotCount) ? new PackedNumbers(reader, entryCount) : undefined;
    this.bitmap =
      this.listed || entryCount === slotCount
        ? undefined
        : { words: viewOf(reader.raw(wordCount * 4)), entriesBefore: new PackedNumbers(reader, wordCount) };
  }

  entryOf(slot: number): number {
    if (this.listed) return search(this.listed, slot);
    if (!this.bitmap) return slot;
    const word = this.bitmap.words.getInt32((slot >> 5) * 4, true);
    if ((word & (1 << slot)) === 0) return NO_ENTRY;
    return (this.bitmap.entriesBefore.integerAt(slot >> 5) | 0) + countBits(word & ~(-1 << slot));
  }

  /** The slot of each entry. */
  slots(): Int32Array {
    if (this.listed) return this.listed.toInts();
    if (!this.bitmap) return rowRange(0, this.entryCount);
    const { words } = this.bitmap;
    const slots = new Int32Array(this.entryCount);
    for (let at = 0, entry = 0; entry < slots.length; at++) {
      for (let word = words.getInt32(at * 4, true); word !== 0; word &= word - 1) {
        slots[entry++] = at * SLOTS_PER_WORD + 31 - Math.clz32(word & -word);
      }
    }
    return slots;
  }
}

function search(slots: PackedNumbers, slot: number): number {
  let low = 0;
  let high = slots.length - 1;
  while (low <= high) {
    const middle = (low + high) >> 1;
    const found = slots.integerAt(middle);
    if (found === slot) return middle;
    if (found < slot) low = middle + 1;
    else high = middle - 1;
  }
  return NO_ENTRY;
}

function countBits(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
