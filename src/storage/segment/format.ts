/** What the writer and the reader of a segment agree on. `docs/storage-format.md` describes the whole. */
import { ErrorCode, ShadowsetError } from '../../support/errors.js';
import type { ByteReader, ByteWriter } from '../../values/index.js';

export const SEGMENT_FORMAT_VERSION = 1;

/** A path keeps one lane for each kind of value that occurs in it. These numbers are stored, so they never change. */
export const LaneKind = {
  /** The tag of NULL, false or true. */
  literal: 0,
  integer: 1,
  double: 2,
  /** Where the array's items end. */
  array: 3,
  string: 4,
  /** The object's shape: its field numbers, in order. */
  object: 5,
  /** Eight bytes, for an integer beyond 2^53. */
  largeInteger: 6,
  /** Any other value, as `encodeValue` writes it. */
  encoded: 7,
  /** Where the object's overflow fields end: those that have no path of their own. */
  overflow: 8,
  /** The name of each overflow field. Its slots are those of the overflow values. */
  overflowName: 9,
} as const;

export type LaneKind = (typeof LaneKind)[keyof typeof LaneKind];

export const LANE_KIND_COUNT = 10;

/** Further names in the objects at one path are overflow fields. */
export const MAX_FIELDS_PER_PATH = 1024;
/** Once a tree has this many paths, every new name is an overflow field. */
export const MAX_NAMED_PATHS = 8192;
/** Items and overflow values need paths too. Those beyond this count are opaque, which ends the tree's growth. */
export const MAX_SHREDDED_PATHS = 16_384;

/** Whether the lane's numbers are codes into a dictionary of byte strings. */
export function hasDictionary(kind: LaneKind): boolean {
  return kind >= LaneKind.string && kind !== LaneKind.overflow;
}

/** Whether the lane holds the path's own values. A slot is in at most one such lane, and MISSING if in none. */
export function holdsValues(kind: LaneKind): boolean {
  return kind < LaneKind.overflow;
}

/** In a shape: the object's next overflow field. Fields with a path are numbered from 1. */
export const OVERFLOW_FIELD = 0;

/** Chunk 0 ends with three 32-bit numbers: where the directory starts, where its header starts, its checksum. */
export const TRAILER_BYTES = 12;

export const BLOCK_ALIGNMENT = 8;

/** Where a lane's bytes are. */
export interface BlockAddress {
  readonly chunkIndex: number;
  readonly offset: number;
  readonly length: number;
  readonly checksum: number;
}

export function padTo(writer: ByteWriter, alignment: number): void {
  while (writer.length % alignment !== 0) writer.byte(0);
}

export function skipPadding(reader: ByteReader, alignment: number): void {
  reader.offset = Math.ceil(reader.offset / alignment) * alignment;
}

export function viewOf(bytes: ArrayBufferView): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

export function damaged(problem: string): ShadowsetError {
  return new ShadowsetError(ErrorCode.internal, `A stored segment is damaged: ${problem}`);
}
