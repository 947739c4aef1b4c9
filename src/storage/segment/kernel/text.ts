/**
 * Spaces and strings of JSON. A function that reads takes the address of a token, and returns the address after it or
 * `FAILED`. A zero byte follows the document and ends every token, so none checks bounds.
 */
import { ByteList } from './bytes';

export const FAILED: usize = 0;

export const QUOTE: u8 = 0x22;
export const COLON: u8 = 0x3a;
const BACKSLASH: u8 = 0x5c;
const SPACE: u8 = 0x20;
const LETTER_U: u8 = 0x75;
const UNIT_ESCAPE_BYTES = 6;
const REPLACEMENT_CHARACTER = 0xfffd;

/** The string read last, without its escapes: a range of the document, or of a scratch list. */
export let textStart: usize = 0;
export let textLength: i32 = 0;

export function skipSpace(start: usize): usize {
  return load<u8>(start) > SPACE ? start : skipSpaceRun(start);
}

function skipSpaceRun(start: usize): usize {
  let at = start;
  while (isSpace(load<u8>(at))) at++;
  return at;
}

function isSpace(byte: u8): bool {
  return byte === SPACE || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

export function needsEscape(start: usize, length: i32): bool {
  for (let at = 0; at < length; at++) {
    const byte = load<u8>(start + at);
    if (byte < SPACE || byte === QUOTE || byte === BACKSLASH) return true;
  }
  return false;
}

/** Fails on bytes that are not UTF-8. */
export function readString(quote: usize, scratch: ByteList): usize {
  const start = quote + 1;
  const stop = inline.always(skipPlainAscii(start));
  if (load<u8>(stop) !== QUOTE) return readUnusualString(start, stop, scratch);
  textStart = start;
  textLength = i32(stop - start);
  return stop + 1;
}

/** Finds the first quote, backslash, control character or byte beyond ASCII. */
function skipPlainAscii(start: usize): usize {
  let at = start - 16;
  let stops = 0;
  do {
    at += 16;
    const bytes = v128.load(at);
    // As signed numbers, the bytes beyond ASCII are below the space too.
    const unprintable = i8x16.lt_s(bytes, i8x16.splat(SPACE));
    const marks = v128.or(i8x16.eq(bytes, i8x16.splat(QUOTE)), i8x16.eq(bytes, i8x16.splat(BACKSLASH)));
    stops = i8x16.bitmask(v128.or(unprintable, marks));
  } while (stops === 0);
  return at + ctz(stops);
}

/** Like `skipPlainAscii`, but it also passes the characters beyond ASCII that are valid. */
function skipPlain(start: usize): usize {
  let at = skipPlainAscii(start);
  for (let length = wideCharacterLength(at); length > 0; length = wideCharacterLength(at)) {
    at += length;
    if (load<u8>(at) < 0x80) at = skipPlainAscii(at);
  }
  return at;
}

/** Zero unless two to four bytes of UTF-8 begin here. */
function wideCharacterLength(start: usize): i32 {
  const lead = i32(load<u8>(start));
  const length = clz(~(lead << 24));
  if (length < 2 || length > 4) return 0;
  let codePoint = lead & (0x7f >> length);
  for (let at = 1; at < length; at++) {
    const byte = i32(load<u8>(start + at));
    if ((byte & 0xc0) !== 0x80) return 0;
    codePoint = (codePoint << 6) | (byte & 0x3f);
  }
  return utf8LengthOf(codePoint) === length && codePoint <= 0x10ffff && !isSurrogate(codePoint) ? length : 0;
}

function utf8LengthOf(codePoint: i32): i32 {
  if (codePoint < 0x800) return codePoint < 0x80 ? 1 : 2;
  return codePoint < 0x10000 ? 3 : 4;
}

function isSurrogate(unit: i32): bool {
  return unit >= 0xd800 && unit <= 0xdfff;
}

function readUnusualString(start: usize, firstStop: usize, scratch: ByteList): usize {
  scratch.length = 0;
  let plainStart = start;
  let stop = skipPlain(firstStop);
  while (load<u8>(stop) === BACKSLASH) {
    scratch.append(plainStart, i32(stop - plainStart));
    plainStart = readEscape(stop, scratch);
    if (plainStart === FAILED) return FAILED;
    stop = skipPlain(plainStart);
  }
  if (load<u8>(stop) !== QUOTE) return FAILED;
  const hasEscapes = plainStart !== start;
  if (hasEscapes) scratch.append(plainStart, i32(stop - plainStart));
  textStart = hasEscapes ? scratch.start : start;
  textLength = hasEscapes ? scratch.length : i32(stop - start);
  return stop + 1;
}

function readEscape(backslash: usize, text: ByteList): usize {
  const letter = load<u8>(backslash + 1);
  if (letter !== LETTER_U) {
    const byte = escapedByte(letter);
    text.push<u8>(byte);
    return byte === 0 ? FAILED : backslash + 2;
  }
  const unit = escapedUnitAt(backslash);
  if (unit < 0) return FAILED;
  const low = isSurrogate(unit) && unit < 0xdc00 ? escapedUnitAt(backslash + UNIT_ESCAPE_BYTES) : -1;
  if (low >= 0xdc00 && low <= 0xdfff) {
    pushCodePoint(text, 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00));
    return backslash + 2 * UNIT_ESCAPE_BYTES;
  }
  pushCodePoint(text, isSurrogate(unit) ? REPLACEMENT_CHARACTER : unit);
  return backslash + UNIT_ESCAPE_BYTES;
}

/** Zero where there is no such escape. */
function escapedByte(letter: u8): u8 {
  switch (letter) {
    case QUOTE:
    case BACKSLASH:
    case 0x2f: // The slash
      return letter;
    case 0x62: // b
      return 0x08;
    case 0x66: // f
      return 0x0c;
    case 0x6e: // n
      return 0x0a;
    case 0x72: // r
      return 0x0d;
    case 0x74: // t
      return 0x09;
    default:
      return 0;
  }
}

/** The UTF-16 unit of a `\u` escape. Negative if there is none. */
function escapedUnitAt(start: usize): i32 {
  if (load<u8>(start) !== BACKSLASH || load<u8>(start + 1) !== LETTER_U) return -1;
  let unit = 0;
  for (let at = 2; at < UNIT_ESCAPE_BYTES; at++) unit = (unit << 4) | hexValueOf(load<u8>(start + at));
  return unit;
}

/** -1 for any other byte. */
function hexValueOf(byte: i32): i32 {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lowerCase = byte | 0x20;
  return lowerCase >= 0x61 && lowerCase <= 0x66 ? lowerCase - 0x61 + 10 : -1;
}

function pushCodePoint(text: ByteList, codePoint: i32): void {
  const continuations = utf8LengthOf(codePoint) - 1;
  const leadBits = continuations === 0 ? 0 : 0xff80 >> continuations;
  text.push<u8>(u8(leadBits | (codePoint >> (6 * continuations))));
  for (let left = continuations - 1; left >= 0; left--) text.push<u8>(u8(0x80 | ((codePoint >> (6 * left)) & 0x3f)));
}
