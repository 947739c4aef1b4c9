import { crc32 } from 'node:zlib';
import { ByteWriter } from '../../values/index.js';
import { BLOCK_ALIGNMENT, type BlockAddress, padTo, TRAILER_BYTES } from './format.js';

/** LMDB rounds a large value up to whole pages, so smaller blocks share chunks. */
const MAX_SHARED_BLOCK_BYTES = 16 * 1024;
const MAX_SHARED_CHUNK_BYTES = 128 * 1024;

/** Deals blocks out to chunks. The first small blocks go with the directory, so a small segment is one chunk. */
export class ChunkPacker {
  private readonly first = new ByteWriter(4096);
  private readonly chunks: (Uint8Array | ByteWriter)[] = [this.first];
  private shared = this.first;
  private sharedIndex = 0;

  /** Copies the block. */
  add(block: Buffer): BlockAddress {
    const { length } = block;
    const checksum = crc32(block);
    if (length > MAX_SHARED_BLOCK_BYTES) {
      return { chunkIndex: this.chunks.push(ownedCopy(block)) - 1, offset: 0, length, checksum };
    }
    if (this.shared.length + length > MAX_SHARED_CHUNK_BYTES) {
      this.shared = new ByteWriter(MAX_SHARED_CHUNK_BYTES);
      this.sharedIndex = this.chunks.push(this.shared) - 1;
    }
    const offset = this.shared.length;
    this.shared.raw(block);
    padTo(this.shared, BLOCK_ALIGNMENT);
    return { chunkIndex: this.sharedIndex, offset, length, checksum };
  }

  /** @param headerOffset within the directory */
  finish(directory: Uint8Array, headerOffset: number): Uint8Array[] {
    const trailer = Buffer.alloc(TRAILER_BYTES);
    trailer.writeUInt32LE(this.first.length, 0);
    trailer.writeUInt32LE(headerOffset, 4);
    trailer.writeUInt32LE(crc32(trailer.subarray(0, 8), crc32(directory)), 8);
    this.first.raw(directory);
    this.first.raw(trailer);
    return this.chunks.map((chunk) => (chunk instanceof ByteWriter ? ownedCopy(chunk.finish()) : chunk));
  }
}

function ownedCopy(bytes: Buffer): Uint8Array {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  bytes.copy(copy);
  return copy;
}
