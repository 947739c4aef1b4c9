/** Writes path trees as chunks. `stored-path.ts` and `stored-lane.ts` read what is written here. */
import { assert } from '../../support/errors.js';
import { ByteWriter } from '../../values/index.js';
import { ChunkPacker } from './chunk-packer.js';
import { hasDictionary, holdsValues, LaneKind, SEGMENT_FORMAT_VERSION } from './format.js';
import { type Kernel, type KernelCalls, type LaneHandle, NONE, type PathHandle } from './kernel.js';
import { lowerBound, upperBound } from './string-bounds.js';
import type { EncodedSegment } from './types.js';

const LANE_KINDS = Object.values(LaneKind);

export interface Roots {
  readonly documents: PathHandle;
  readonly meta: PathHandle;
}

export function encodeSegment(kernel: Kernel, roots: Roots, rowCount: number, rawBytes: number): EncodedSegment {
  const encoder = new PathEncoder(kernel);
  for (const root of [roots.documents, roots.meta]) {
    assert(encoder.entryCountOf(root, LaneKind.object) === rowCount, 'each row has a document and meta');
  }
  const { directory } = encoder;
  const documentsOffset = encoder.writePath(roots.documents, rowCount);
  const metaOffset = encoder.writePath(roots.meta, rowCount);
  const headerOffset = directory.length;
  for (const number of [SEGMENT_FORMAT_VERSION, rowCount, rawBytes, documentsOffset, metaOffset]) {
    directory.count(number);
  }
  return { rowCount, rawBytes, chunks: encoder.packer.finish(directory.finish(), headerOffset) };
}

class PathEncoder {
  readonly directory = new ByteWriter(2048);
  readonly packer = new ChunkPacker();
  private readonly calls: KernelCalls;

  constructor(private readonly kernel: Kernel) {
    this.calls = kernel.calls;
  }

  entryCountOf(path: PathHandle, kind: LaneKind): number {
    const lane = this.calls.laneOf(path, kind);
    return lane === NONE ? 0 : this.calls.entryCountOf(lane);
  }

  /** Writes the paths below this one, then its own record, whose offset it returns. */
  writePath(path: PathHandle, slotCount: number): number {
    const { directory, calls } = this;
    const itemCount = calls.endOf(path, LaneKind.array);
    const overflowCount = calls.endOf(path, LaneKind.overflow);
    const fieldOffsets: number[] = [];
    for (let field = calls.fieldAt(path, 0); field !== NONE; field = calls.fieldAt(path, fieldOffsets.length)) {
      fieldOffsets.push(this.writePath(field, slotCount));
    }
    const itemsOffset = itemCount > 0 ? this.writePath(calls.itemsOf(path), itemCount) : 0;
    const overflowOffset = overflowCount > 0 ? this.writePath(calls.overflowOf(path), overflowCount) : 0;

    const offset = directory.length;
    for (const number of [itemCount, itemsOffset, overflowCount, overflowOffset]) directory.count(number);
    const kinds = LANE_KINDS.filter((kind) => calls.laneOf(path, kind) !== NONE);
    const valueCount = kinds.reduce<number>(
      (sum, kind) => sum + (holdsValues(kind) ? this.entryCountOf(path, kind) : 0),
      0,
    );
    assert(valueCount <= slotCount, 'a slot holds one value');
    directory.count(kinds.length);
    for (const kind of kinds) {
      this.writeLane(calls.laneOf(path, kind), kind, kind === LaneKind.overflowName ? overflowCount : slotCount);
    }
    directory.count(fieldOffsets.length);
    for (let index = 0; index < fieldOffsets.length; index++) {
      directory.block(this.kernel.entryOf(calls.namesOf(path), index));
      directory.count(fieldOffsets[index]);
    }
    return offset;
  }

  private writeLane(lane: LaneHandle, kind: LaneKind, slotCount: number): void {
    const { directory, calls } = this;
    const blockLength = calls.encodeLane(lane, slotCount);
    assert(blockLength >= 0, 'the slots of a lane ascend');
    const blockStart = calls.reserveExchange(0);
    const address = this.packer.add(this.kernel.bytes.subarray(blockStart, blockStart + blockLength));
    directory.count(kind);
    directory.count(calls.entryCountOf(lane));
    directory.count(hasDictionary(kind) ? calls.sizeOf(calls.dictionaryOf(lane)) : 0);
    directory.count(address.chunkIndex);
    directory.count(address.offset);
    directory.count(address.length);
    directory.count(address.checksum);
    this.writeStatistics(lane, kind);
  }

  private writeStatistics(lane: LaneHandle, kind: LaneKind): void {
    const { directory, calls, kernel } = this;
    if (kind === LaneKind.literal) {
      directory.count(calls.tagSetOf(lane));
    } else if (kind === LaneKind.integer || kind === LaneKind.double) {
      calls.measureRange(lane);
      directory.float64(calls.leastNumber());
      directory.float64(calls.greatestNumber());
    } else if (kind === LaneKind.string) {
      const dictionary = calls.dictionaryOf(lane);
      directory.block(lowerBound(kernel.entryOf(dictionary, calls.leastCodeOf(dictionary))));
      directory.block(upperBound(kernel.entryOf(dictionary, calls.greatestCodeOf(dictionary))));
    }
  }
}
