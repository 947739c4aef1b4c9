/** Differs by process, so that no set of strings collides everywhere. Hashes are never stored. */
export const HASH_SEED = (Math.random() * 2 ** 30) | 0;

/** Reads a word at a time. The last two overlap, so there is no tail loop. */
export function hashBytes(view: DataView, start: number, length: number): number {
  let hash = HASH_SEED ^ length;
  if (length < 4) {
    for (let at = 0; at < length; at++) hash = mix(hash, view.getUint8(start + at));
  } else {
    const last = start + length - 4;
    for (let at = start; at < last; at += 4) hash = mix(hash, view.getInt32(at, true));
    hash = mix(hash, view.getInt32(last, true));
  }
  // 30 bits are a small integer on every platform, which V8 passes without allocating.
  return mix(hash, 0) & 0x3fff_ffff;
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x2c1b3c6d);
  return product ^ (product >>> 15);
}
