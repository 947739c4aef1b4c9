import fc from 'fast-check';
import { expect, test } from 'vitest';
import { constantOf, RowSorter, rowComparator, rowRange, sortRows, vectorOf } from './index.js';

const numbers = fc.oneof(
  fc.double(),
  fc.integer({ min: -3, max: 3 }),
  fc.constantFrom(Number.NaN, Infinity, -Infinity, 1 + 2 ** -52, 1 + 2 ** -51, -1 - 2 ** -52),
);
const strings = fc
  .tuple(
    fc.constantFrom('', 'abc', 'abcdef', 'x'.repeat(100)),
    fc.array(fc.constantFrom('a', '\0', 'é', '😀', '\uffff')),
  )
  .map(([prefix, characters]) => prefix + characters.join(''));
const kinds = fc.constantFrom(numbers, strings, fc.boolean(), fc.oneof(numbers, strings));
const unknowns = fc.subarray([undefined, null]);
/** Few distinct values make long ties, and many make short ones. */
const pools = kinds.chain((kind) => fc.array(kind, { minLength: 1, maxLength: 60, size: 'max' }));
const directions = fc.record({ descending: fc.boolean(), nulls: fc.constantFrom(undefined, 'first', 'last') });
const keys = fc.record({ pool: pools, unknowns, direction: directions, isConstant: fc.nat(9).map((n) => n === 0) });

test('sorting by bytes gives the order of a stable sort by comparison', () => {
  const property = fc.property(fc.array(keys, { minLength: 1, maxLength: 3 }), fc.nat(3000), (specs, length) => {
    const vectors = specs.map(({ pool, unknowns, isConstant }, index) => {
      const values = [...pool, ...unknowns];
      const pick = (_, row) => values[(Math.imul(row + 1, 0x9e3779b1 + index * 0x3779b2) >>> 9) % values.length];
      return isConstant ? constantOf(values[0], length) : vectorOf(Array.from({ length }, pick));
    });
    const order = specs.map(({ direction }) => direction);
    const sorted = new RowSorter(vectors, order).sort(rowRange(0, length));
    expect(sorted.join()).toBe(sortRows(rowRange(0, length), rowComparator(vectors, order)).join());
  });
  fc.assert(property, { seed: 7, numRuns: 120 });
});
