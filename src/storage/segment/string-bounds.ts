/** Short strings at or below, and at or above, a string of any length. All are UTF-8. */

/** Bounds live in the directory, which stays small however long the strings are. */
const MAX_BOUND_BYTES = 48;
const LAST_CHARACTER = Buffer.from('\u{10ffff}');

export function lowerBound(text: Buffer): Buffer {
  if (text.length <= MAX_BOUND_BYTES) return text;
  let end = MAX_BOUND_BYTES;
  // Step back to the first byte of a character.
  while ((text[end] & 0xc0) === 0x80) end--;
  return text.subarray(0, end);
}

export function upperBound(text: Buffer): Buffer {
  const prefix = lowerBound(text);
  if (prefix === text) return text;
  const bound = Buffer.concat([prefix, LAST_CHARACTER]);
  return bound.compare(text) > 0 ? bound : text;
}
