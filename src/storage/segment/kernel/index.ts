/**
 * The segment kernel, in AssemblyScript: it shreds JSON into lanes and packs lanes into blocks.
 * `../kernel.ts` loads it, and says what each of these exports does.
 */
import { create, resetArena } from './arena';
import { writeBlock } from './block';
import { ByteList } from './bytes';
import { Dictionary } from './dictionary';
import { resetJson } from './json';
import { Kind, Lane } from './lane';
import { findRange, greatest, least } from './pack';
import { Path, Tree } from './path';

export { greatestCodeOf, leastCodeOf, tagSetOf } from './block';
export { shredJson } from './json';

/** Carries bytes in, and blocks out. */
let exchange = changetype<ByteList>(0);

export function reset(): void {
  resetArena();
  resetJson();
  exchange = create<ByteList>();
}

export function reserveExchange(byteCount: i32): usize {
  exchange.length = 0;
  return exchange.reserve(byteCount);
}

export function createRoot(): Path {
  return Tree.create().root;
}

export function mark(root: Path): void {
  root.tree.mark();
}

export function rollBack(root: Path, rowCount: i32): void {
  root.tree.rollBack(rowCount);
}

export function isOpaque(path: Path): bool {
  return path.isOpaque;
}

export function itemsOf(path: Path): Path {
  return path.itemsPath();
}

export function overflowOf(path: Path): Path {
  return path.overflowPath();
}

export function endOf(path: Path, kind: Kind): i32 {
  return path.endOf(kind);
}

export function fieldOf(path: Path, slot: i32, name: usize, length: i32): Path | null {
  const field = path.field(slot, name, length);
  if (field) field.stamp = ++path.tree.lastStamp;
  return field;
}

export function fieldAt(path: Path, index: i32): Path | null {
  return index < path.fieldCount ? path.fieldAt(index) : null;
}

export function namesOf(path: Path): Dictionary | null {
  return path.names;
}

export function openObject(path: Path): i32 {
  return path.tree.shapes.length;
}

export function pushField(path: Path, field: Path | null): void {
  path.tree.shapes.pushCount(field ? field.number : 0);
}

export function endObject(path: Path, slot: i32, shapeStart: i32): i32 {
  return path.endObject(slot, shapeStart);
}

export function addNumber(path: Path, kind: Kind, slot: i32, number: f64): void {
  const lane = path.lane(kind);
  if (lane.holdsDoubles) lane.add<f64>(slot, number);
  else lane.add<i32>(slot, i32(number));
}

export function addBytes(path: Path, kind: Kind, slot: i32, start: usize, length: i32): i32 {
  return path.lane(kind).addBytes(slot, start, length);
}

export function laneOf(path: Path, kind: Kind): Lane | null {
  const lane = path.laneIfAny(kind);
  return lane && lane.count > 0 ? lane : null;
}

export function entryCountOf(lane: Lane): i32 {
  return lane.count;
}

export function dictionaryOf(lane: Lane): Dictionary {
  return lane.dictionary;
}

export function sizeOf(dictionary: Dictionary): i32 {
  return dictionary.size;
}

export function startOf(dictionary: Dictionary, code: i32): usize {
  return dictionary.startOf(code);
}

export function encodeLane(lane: Lane, slotCount: i32): i32 {
  exchange.length = 0;
  return writeBlock(exchange, lane, slotCount) ? exchange.length : -1;
}

export function measureRange(lane: Lane): void {
  findRange<f64>(lane.numbers, lane.count);
}

export function leastNumber(): f64 {
  return least;
}

export function greatestNumber(): f64 {
  return greatest;
}
