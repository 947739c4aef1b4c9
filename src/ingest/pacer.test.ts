import { expect, test } from 'vitest';
import { Pacer } from './pacer.js';

function afterOneSecondAt(changesPerSecond, bytesPerChange = 400) {
  const pacer = new Pacer();
  for (let nowMs = 10; nowMs <= 1000; nowMs += 10) {
    pacer.observe(changesPerSecond / 100, (changesPerSecond / 100) * bytesPerChange, nowMs);
  }
  return pacer;
}

test('steady updates are cut as soon as the batch before is committed', () => {
  expect(afterOneSecondAt(10_000).shouldCut(10, true, 1000)).toBe(true);
  expect(afterOneSecondAt(10_000).shouldCut(10, false, 1000)).toBe(false);
});

test('a bulk load fills its batch, for a second at most or until it ends', () => {
  expect(afterOneSecondAt(100_000).shouldCut(10, true, 1000)).toBe(false);
  expect(afterOneSecondAt(100, 1_000_000).shouldCut(10, true, 1000)).toBe(false);
  expect(afterOneSecondAt(100_000).shouldCut(1000, false, 1000)).toBe(true);
  expect(afterOneSecondAt(100_000).shouldCut(500, true, 1500)).toBe(true);
});

test('a cut leaves the next batch some time to gather', () => {
  const pacer = afterOneSecondAt(10_000);
  pacer.noteCut(1000);
  expect(pacer.shouldCut(20, true, 1020)).toBe(false);
  expect(pacer.shouldCut(40, true, 1040)).toBe(true);
});
