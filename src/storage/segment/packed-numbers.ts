/** A list of numbers in the fewest whole bytes each, any of which can be read without the others. */
import type { ByteReader } from '../../values/index.js';
import { bytesOf, skipPadding, viewOf } from './format.js';

/** No bytes per number: each is the one before plus a step. Constants, counters, offsets of equally long strings. */
const PROGRESSION = 0;
const RAW_DOUBLES = 8;
const MAX_DECIMALS = 9;
const SCALES = Array.from({ length: MAX_DECIMALS + 1 }, (_, decimals) => Number(`1e${decimals}`));

export interface NumberRange {
  readonly min: number;
  readonly max: number;
}

export class PackedNumbers {
  private readonly widthBytes: number;
  private readonly scale: number;
  private readonly base: number;
  private readonly step: number;
  private readonly view: DataView;

  constructor(
    reader: ByteReader,
    readonly length: number,
  ) {
    this.widthBytes = reader.byte();
    this.scale = SCALES[reader.byte()];
    this.base = reader.float64();
    this.step = this.widthBytes === PROGRESSION ? reader.float64() : 0;
    skipPadding(reader, this.widthBytes || 1);
    this.view = viewOf(reader.raw(length * this.widthBytes));
  }

  /** For a list that `writeIntegers` wrote. */
  integerAt(index: number): number {
    switch (this.widthBytes) {
      case PROGRESSION:
        return this.base + this.step * index;
      case 1:
        return this.base + this.view.getUint8(index);
      case 2:
        return this.base + this.view.getUint16(index * 2, true);
      case 4:
        return this.base + this.view.getUint32(index * 4, true);
      default:
        return this.view.getFloat64(index * 8, true);
    }
  }

  doubleAt(index: number): number {
    return this.integerAt(index) / this.scale;
  }

  /** May be a view of the stored bytes. */
  toDoubles(): Float64Array {
    const { base, step, scale, length } = this;
    if (this.widthBytes === RAW_DOUBLES) {
      const { buffer, byteOffset } = this.alignedBytes();
      return new Float64Array(buffer, byteOffset, length);
    }
    const values = new Float64Array(length);
    if (this.widthBytes !== PROGRESSION) values.set(this.narrowIntegers());
    if (base !== 0 || step !== 0) for (let at = 0; at < length; at++) values[at] += base + step * at;
    if (scale !== 1) for (let at = 0; at < length; at++) values[at] /= scale;
    return values;
  }

  /** For codes, slots and offsets. Always a new array. */
  toInts(added = 0): Int32Array {
    const base = (this.base + added) | 0;
    const step = this.step | 0;
    const values = new Int32Array(this.length);
    if (this.widthBytes !== PROGRESSION) values.set(this.narrowIntegers());
    if (base !== 0 || step !== 0) for (let at = 0; at < values.length; at++) values[at] += base + step * at;
    return values;
  }

  private narrowIntegers(): Uint8Array | Uint16Array | Uint32Array {
    const { buffer, byteOffset } = this.alignedBytes();
    if (this.widthBytes === 1) return new Uint8Array(buffer, byteOffset, this.length);
    if (this.widthBytes === 2) return new Uint16Array(buffer, byteOffset, this.length);
    return new Uint32Array(buffer, byteOffset, this.length);
  }

  private alignedBytes(): Uint8Array {
    const bytes = bytesOf(this.view);
    return bytes.byteOffset % this.widthBytes === 0 ? bytes : bytes.slice();
  }
}
