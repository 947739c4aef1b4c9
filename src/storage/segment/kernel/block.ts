/** Writes a lane as the block that `../stored-lane.ts` reads, and finds what the directory says about it. */
import { allocate, allocateZeroed, intAt, release, setIntAt } from './arena';
import { ByteList } from './bytes';
import { Dictionary } from './dictionary';
import { Kind, Lane } from './lane';
import { writeDoubles, writeIntegers } from './pack';

/** With fewer than one slot in so many, a lane lists its slots. */
const MIN_BITMAP_DENSITY = 16;
const SLOTS_PER_WORD = 32;

/** Returns false, and writes nothing, unless the lane's slots ascend and are below `slotCount`. */
export function writeBlock(output: ByteList, lane: Lane, slotCount: i32): bool {
  if (!ascendsWithin(lane, slotCount)) return false;
  if (lane.count < slotCount) writePresence(output, lane, slotCount);
  if (lane.kind === Kind.double) writeDoubles(output, lane.numbers, lane.count);
  else if (lane.kind === Kind.integer) writeIntegers<f64>(output, lane.numbers, lane.count);
  else writeIntegers<i32>(output, lane.numbers, lane.count);
  if (lane.hasDictionary) {
    const dictionary = lane.dictionary;
    writeIntegers<i32>(output, dictionary.offsets, dictionary.size + 1);
    output.pushCount(dictionary.heap.length);
    output.append(dictionary.heap.start, dictionary.heap.length);
  }
  return true;
}

function ascendsWithin(lane: Lane, slotCount: i32): bool {
  if (lane.slots === 0) return lane.count <= slotCount;
  let previous = -1;
  for (let entry = 0; entry < lane.count; entry++) {
    const slot = intAt(lane.slots, entry);
    if (slot <= previous) return false;
    previous = slot;
  }
  return previous < slotCount;
}

function writePresence(output: ByteList, lane: Lane, slotCount: i32): void {
  lane.listSlots();
  if (i64(lane.count) * MIN_BITMAP_DENSITY < slotCount) {
    writeIntegers<i32>(output, lane.slots, lane.count);
    return;
  }
  const wordCount = (slotCount + SLOTS_PER_WORD - 1) / SLOTS_PER_WORD;
  const words = allocateZeroed(wordCount * sizeof<i32>());
  for (let entry = 0; entry < lane.count; entry++) {
    const slot = intAt(lane.slots, entry);
    setIntAt(words, slot >> 5, intAt(words, slot >> 5) | (1 << slot));
  }
  const entriesBefore = allocate(wordCount * sizeof<i32>());
  for (let word = 0, entryCount = 0; word < wordCount; word++) {
    setIntAt(entriesBefore, word, entryCount);
    entryCount += popcnt(intAt(words, word));
  }
  output.append(words, wordCount * sizeof<i32>());
  writeIntegers<i32>(output, entriesBefore, wordCount);
  release(words);
  release(entriesBefore);
}

/** For a literal lane. */
export function tagSetOf(lane: Lane): i32 {
  let set = 0;
  for (let entry = 0; entry < lane.count; entry++) set |= 1 << intAt(lane.numbers, entry);
  return set;
}

export function leastCodeOf(dictionary: Dictionary): i32 {
  let least = 0;
  for (let code = 1; code < dictionary.size; code++) if (dictionary.precedes(code, least)) least = code;
  return least;
}

export function greatestCodeOf(dictionary: Dictionary): i32 {
  let greatest = 0;
  for (let code = 1; code < dictionary.size; code++) if (dictionary.precedes(greatest, code)) greatest = code;
  return greatest;
}
