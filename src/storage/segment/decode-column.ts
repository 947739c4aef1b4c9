/** A whole path as the arrays that vectors are made of, with a place for every slot. */
import type { Value } from '../../values/index.js';
import {
  ABSENT_ROW,
  FIRST_STRING_CODE,
  GenericVector,
  NumberVector,
  StringDictionary,
  StringHeap,
  StringVector,
  soleTagOf,
  Tag,
  Tags,
} from '../../vector/index.js';
import { heapOfText, sameEntries } from '../../vector/string-bytes.js';
import { LaneKind } from './format.js';
import type { StoredLane } from './stored-lane.js';
import type { StoredPath } from './stored-path.js';

export function decodeTags(path: StoredPath): Tags {
  const sole = soleTagOf(path.tagSet);
  if (sole !== undefined) return Tags.uniform(sole, path.slotCount);
  const tags = new Uint8Array(path.slotCount);
  for (const lane of path.valueLanes) {
    const { presence, numbers } = lane.content();
    const slots = presence.slots();
    const tag = soleTagOf(lane.tagSet);
    if (tag === undefined) {
      const literals = numbers.toInts();
      for (let entry = 0; entry < slots.length; entry++) tags[slots[entry]] = literals[entry];
    } else {
      for (let entry = 0; entry < slots.length; entry++) tags[slots[entry]] = tag;
    }
  }
  return new Tags(tags, path.tagSet);
}

export function decodeNumbers(path: StoredPath): NumberVector {
  const lanes = path.valueLanes.filter((lane) => lane.kind !== LaneKind.literal);
  if (lanes[0].isDense) return new NumberVector(lanes[0].content().numbers.toDoubles(), decodeTags(path));
  const values = new Float64Array(path.slotCount);
  for (const lane of lanes) {
    const slots = lane.content().presence.slots();
    const numbers = lane.content().numbers.toDoubles();
    for (let entry = 0; entry < slots.length; entry++) values[slots[entry]] = numbers[entry];
  }
  return new NumberVector(values, decodeTags(path));
}

export function decodeStrings(path: StoredPath): StringVector {
  const lane = path.lanes[LaneKind.string] as StoredLane;
  const stored = lane.dictionary();
  const offsets = new Int32Array(FIRST_STRING_CODE + stored.offsets.length);
  offsets.set(stored.offsets.toInts(), FIRST_STRING_CODE);
  const dictionary = StringDictionary.fromStore(new StringHeap(stored.heap, offsets));
  const entryCodes = lane.content().numbers.toInts(FIRST_STRING_CODE);
  if (lane.isDense) return new StringVector(entryCodes, dictionary, Tags.uniform(Tag.string, path.slotCount));

  const codes = new Int32Array(path.slotCount);
  const slots = lane.content().presence.slots();
  for (let entry = 0; entry < slots.length; entry++) codes[slots[entry]] = entryCodes[entry];
  for (const slot of path.lanes[LaneKind.literal]?.content().presence.slots() ?? []) codes[slot] = Tag.null;
  return new StringVector(codes, dictionary);
}

/** One more than there are slots. A slot without an array has an empty range. */
export function decodeOffsets(lane: StoredLane): Int32Array {
  const offsets = new Int32Array(lane.slotCount + 1);
  const ends = lane.content().numbers.toInts();
  if (lane.isDense) {
    offsets.set(ends, 1);
    return offsets;
  }
  const slots = lane.content().presence.slots();
  for (let entry = 0; entry < slots.length; entry++) offsets[slots[entry] + 1] = ends[entry];
  for (let at = 1; at < offsets.length; at++) offsets[at] = Math.max(offsets[at], offsets[at - 1]);
  return offsets;
}

export function decodeGeneric(path: StoredPath): GenericVector {
  const values: Value[] = new Array(path.slotCount);
  for (let slot = 0; slot < values.length; slot++) values[slot] = path.valueAt(slot);
  return new GenericVector(values);
}

/** For each slot, which overflow value is its field of this name, or `ABSENT_ROW`. Undefined if none has it. */
export function findOverflowSlots(path: StoredPath, name: string): Int32Array | undefined {
  const names = path.lanes[LaneKind.overflowName] as StoredLane;
  const code = findCode(names, name);
  if (code === undefined) return undefined;
  const codes = names.content().numbers.toInts();
  const offsets = decodeOffsets(path.lanes[LaneKind.overflow] as StoredLane);
  const found = new Int32Array(path.slotCount).fill(ABSENT_ROW);
  let slot = 0;
  for (let at = codes.indexOf(code); at >= 0; at = codes.indexOf(code, at + 1)) {
    while (offsets[slot + 1] <= at) slot++;
    found[slot] = at;
  }
  return found;
}

function findCode(lane: StoredLane, text: string): number | undefined {
  const wanted = heapOfText(text);
  const stored = lane.dictionary();
  const names = new StringHeap(stored.heap, stored.offsets.toInts());
  for (let code = 0; code < lane.dictionarySize; code++) {
    if (sameEntries(names, code, wanted, FIRST_STRING_CODE)) return code;
  }
  return undefined;
}
