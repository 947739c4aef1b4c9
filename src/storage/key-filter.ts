import { MAX_PLAIN_KEY_BYTES } from './database.js';
import type { KeyLog } from './key-log.js';
import { viewOf } from './segment/format.js';
import { hashBytes } from './segment/hash-bytes.js';

/** With four bits for a key, a full layer lets about one absent key in 130 through. */
const KEYS_PER_WORD = 2;
const MIN_LAYER_KEYS = 16_384;
const LAYER_GROWTH = 8;
/** 64 MiB. A dataset with more keys than that serves has no filter. */
export const MAX_FILTERED_KEYS = 2 ** 24 * KEYS_PER_WORD;

/** The datasets of a bucket share their logs' keys. */
const hashesByOffsets = new WeakMap<Uint32Array, Int32Array>();

/** It covers only what a fitted key keeps of a long one. */
export function hashKey(partition: number, view: DataView, start: number, length: number): number {
  return (
    (hashBytes(view, start, Math.min(length, MAX_PLAIN_KEY_BYTES)) ^ Math.imul(partition, 0x9e3779b1)) & 0x3fff_ffff
  );
}

export function hashKeysOf({ partitions, offsets, bytes }: KeyLog): Int32Array {
  const known = hashesByOffsets.get(offsets);
  if (known) return known;
  const view = viewOf(bytes);
  const hashes = new Int32Array(partitions.length);
  for (let index = 0; index < hashes.length; index++) {
    hashes[index] = hashKey(partitions[index], view, offsets[index], offsets[index + 1] - offsets[index]);
  }
  hashesByOffsets.set(offsets, hashes);
  return hashes;
}

/** A Bloom filter that grows by layers. A layer keeps all bits of a key in one word, which costs one cache miss. */
export class KeyFilter {
  /** The last takes new keys. Their lengths are powers of two. */
  private readonly layers: Int32Array[] = [];
  private capacity = 0;
  private keyCount = 0;

  constructor(expectedKeys: number) {
    this.addLayer(Math.max(MIN_LAYER_KEYS, expectedKeys));
  }

  /** It may then let more absent keys through, but never loses one. */
  get isOverfull(): boolean {
    return this.keyCount > this.capacity;
  }

  add(hash: number): void {
    if (this.mayHave(hash)) return;
    if (this.keyCount === this.capacity && this.capacity < MAX_FILTERED_KEYS / 2) {
      this.addLayer(this.capacity * (LAYER_GROWTH - 1));
    }
    const words = this.layers[this.layers.length - 1];
    words[hash & (words.length - 1)] |= bitsOf(hash);
    this.keyCount++;
  }

  mayHave(hash: number): boolean {
    const { layers } = this;
    const bits = bitsOf(hash);
    for (let at = 0; at < layers.length; at++) {
      if ((layers[at][hash & (layers[at].length - 1)] & bits) === bits) return true;
    }
    return false;
  }

  private addLayer(minKeys: number): void {
    const keys = Math.min(2 ** Math.ceil(Math.log2(minKeys)), MAX_FILTERED_KEYS / 2);
    this.layers.push(new Int32Array(keys / KEYS_PER_WORD));
    this.capacity += keys;
  }
}

function bitsOf(hash: number): number {
  const mixed = Math.imul(hash, 0x85ebca6b);
  // A shift takes the lowest five bits of its count.
  return (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17)) | (1 << (mixed >>> 12));
}
