import { isNumber, isUnknown, type NumberValue, toNumber, type Value } from '../../values/index.js';
import {
  BooleanVector,
  flatten,
  NumberVector,
  Tag,
  Tags,
  type Vector,
  vectorOf,
  withRoom,
} from '../../vector/index.js';
import { type Warn, wrongType } from '../define.js';
import { fractionOfType, integerOfType, isIntegerType, numericTypeOf } from '../numeric/promotion.js';
import type { Accumulator, AggregateFunction } from './accumulator.js';
import { stateColumn, stateNumbers } from './numbers.js';

/** What a group has seen, as bits. */
const SAW_INTEGER = 1;
const SAW_DOUBLE = 2;
const SAW_FLOAT = 4;

/** Integers are summed apart from fractions, so that they stay exact. */
class SumAccumulator implements Accumulator {
  private integers = new Float64Array(0);
  private fractions = new Float64Array(0);
  private seen = new Uint8Array(0);
  /** The part of a group's integer sum that outgrew a double. */
  private readonly carried = new Map<number, bigint>();

  constructor(private readonly warn: Warn) {}

  add(groups: Int32Array, groupCount: number, input: Vector): void {
    this.reserve(groupCount);
    const flat = flatten(input);
    if (flat.kind === 'number' && groupCount === 1) this.addToOnlyGroup(flat);
    else if (flat.kind === 'number') this.addNumbers(groups, flat);
    else for (let row = 0; row < groups.length; row++) this.addValue(groups[row], flat.get(row));
  }

  /** The parts stay apart, so that only the final sum can overflow. A carry may exceed 64 bits, so it goes as text. */
  exportState(groupCount: number): Vector[] {
    this.reserve(groupCount);
    const carries = new Array<Value>(this.carried.size > 0 ? groupCount : 0).fill(undefined);
    for (const [group, carry] of this.carried) carries[group] = String(carry);
    return [
      carries.length > 0 ? vectorOf(carries) : new BooleanVector(Tags.uniform(Tag.missing, groupCount)),
      ...[this.integers, this.fractions, this.seen].map((numbers) => stateColumn(numbers, groupCount)),
    ];
  }

  merge(groups: Int32Array, groupCount: number, [carries, ...columns]: readonly Vector[]): void {
    this.reserve(groupCount);
    const [integers, fractions, seen] = columns.map(stateNumbers);
    const carryTags = carries.tags.rows;
    for (let row = 0; row < groups.length; row++) {
      const group = groups[row];
      this.addInteger(group, integers[row]);
      this.fractions[group] += fractions[row];
      this.seen[group] |= seen[row];
      if (carryTags[row] === Tag.string) this.carry(group, BigInt(carries.get(row) as string));
    }
  }

  finish(groupCount: number): Vector {
    this.reserve(groupCount);
    if (this.carried.size > 0 || this.seen.some((seen) => seen & SAW_FLOAT)) {
      return vectorOf(Array.from({ length: groupCount }, (_, group) => this.exactSum(group)));
    }
    const values = new Float64Array(groupCount);
    const tags = new Uint8Array(groupCount);
    for (let group = 0; group < groupCount; group++) {
      values[group] = this.integers[group] + this.fractions[group];
      if (this.seen[group] === 0) tags[group] = Tag.null;
      else tags[group] = this.seen[group] === SAW_INTEGER ? Tag.integer : Tag.double;
    }
    return new NumberVector(values, Tags.of(tags));
  }

  /** The sum of fractions stays in a register, so that no row waits for the one before to be stored. */
  private addToOnlyGroup({ values, tags: { rows: tags } }: NumberVector): void {
    let fraction = this.fractions[0];
    let seen = this.seen[0];
    for (let row = 0; row < values.length; row++) {
      if (tags[row] === Tag.double) {
        fraction += values[row];
        seen |= SAW_DOUBLE;
      } else if (tags[row] === Tag.integer) {
        this.addInteger(0, values[row]);
        seen |= SAW_INTEGER;
      }
    }
    this.fractions[0] = fraction;
    this.seen[0] = seen;
  }

  private addNumbers(groups: Int32Array, input: NumberVector): void {
    const { fractions, seen } = this;
    const { values } = input;
    const tags = input.tags.rows;
    for (let row = 0; row < groups.length; row++) {
      const group = groups[row];
      if (tags[row] === Tag.double) {
        fractions[group] += values[row];
        seen[group] |= SAW_DOUBLE;
      } else if (tags[row] === Tag.integer) {
        this.addInteger(group, values[row]);
        seen[group] |= SAW_INTEGER;
      }
    }
  }

  private addValue(group: number, value: Value): void {
    if (!isNumber(value)) {
      if (isUnknown(value)) return;
      this.warn(wrongType('numbers', value));
      this.seen[group] |= SAW_INTEGER;
      return;
    }
    const type = numericTypeOf(value);
    if (isIntegerType(type)) {
      if (typeof value === 'bigint') this.carry(group, value);
      else this.addInteger(group, toNumber(value));
      this.seen[group] |= SAW_INTEGER;
    } else {
      this.fractions[group] += toNumber(value);
      this.seen[group] |= type === 'float' ? SAW_FLOAT : SAW_DOUBLE;
    }
  }

  private addInteger(group: number, value: number): void {
    const sum = this.integers[group] + value;
    if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) this.integers[group] = sum;
    else this.carry(group, value);
  }

  /** Moves the running sum aside too, so that the next rows take the fast path again. */
  private carry(group: number, value: number | bigint): void {
    this.carried.set(group, (this.carried.get(group) ?? 0n) + BigInt(this.integers[group]) + BigInt(value));
    this.integers[group] = 0;
  }

  private exactSum(group: number): NumberValue | null {
    const seen = this.seen[group];
    if (seen === 0) return null;
    const integer = (this.carried.get(group) ?? 0n) + BigInt(this.integers[group]);
    if (seen === SAW_INTEGER) return integerOfType(integer, 'bigint');
    return fractionOfType(Number(integer) + this.fractions[group], seen & SAW_DOUBLE ? 'double' : 'float');
  }

  private reserve(groupCount: number): void {
    this.integers = withRoom(this.integers, groupCount);
    this.fractions = withRoom(this.fractions, groupCount);
    this.seen = withRoom(this.seen, groupCount);
  }
}

export const sum: AggregateFunction = {
  name: 'sum',
  doc: 'Adds up the numbers; NULL if there are no values. Integers stay exact. Other types count as 0, with a warning.',
  examples: [{ sql: '(SELECT VALUE sum(x) FROM [1, 2, null] x)', result: '[3]' }],
  createAccumulator: (warn) => new SumAccumulator(warn),
};
