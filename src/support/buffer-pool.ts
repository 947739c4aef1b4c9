/**
 * A thread's spare buffers. V8 collects the whole heap after every 64 MB of new ones, and the kernel clears their
 * pages, so a load that allocated for each batch would spend a third of its time on that.
 */

/** Smaller buffers die young, which costs little. */
const MIN_POOLED_BYTES = 4096;
const MAX_POOLED_BYTES = 32 * 1024 * 1024;
const MAX_SPARE_BYTES = 128 * 1024 * 1024;

interface Spares {
  byteCount: number;
  readonly bySize: Map<number, ArrayBuffer[]>;
}

/** Weak, so that a thread that has turned to other work gives the memory back. */
let spares: WeakRef<Spares> | undefined;

/** Its length is a power of two, unless it is too large to be pooled. Its content is arbitrary. */
export function takeBuffer(minBytes: number): ArrayBuffer {
  const size = minBytes > MAX_POOLED_BYTES ? minBytes : 1 << (32 - Math.clz32(Math.max(minBytes, 8) - 1));
  if (size < MIN_POOLED_BYTES) return new ArrayBuffer(size);
  const held = spares?.deref();
  const buffer = held?.bySize.get(size)?.pop();
  if (!held || !buffer) return Buffer.allocUnsafeSlow(size).buffer;
  held.byteCount -= size;
  return buffer;
}

/** No view of it may be used afterwards. */
export function recycleBuffer(buffer: ArrayBuffer): void {
  const size = buffer.byteLength;
  if (size < MIN_POOLED_BYTES || size > MAX_POOLED_BYTES || (size & (size - 1)) !== 0) return;
  let held = spares?.deref();
  if (!held) {
    held = { byteCount: 0, bySize: new Map() };
    spares = new WeakRef(held);
  }
  if (held.byteCount + size > MAX_SPARE_BYTES) return;
  held.byteCount += size;
  const sameSize = held.bySize.get(size);
  if (sameSize) sameSize.push(buffer);
  else held.bySize.set(size, [buffer]);
}
