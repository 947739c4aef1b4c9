import { getHeapStatistics } from 'node:v8';
import { ErrorCode, ShadowsetError } from '../../support/errors.js';
import { collectGarbage } from '../../support/garbage.js';

const MEGABYTE = 1024 * 1024;
const READING_INTERVAL_MS = 10;

const USED_MEGABYTES = 0;
const READING_COUNT = 1;
const IS_WAITING = 2;
const CELL_COUNT = 3;

/** What a thread last saw of its own memory, in cells that the main thread can read while the thread is busy. */
export class MemoryGauge {
  private lastReadingMs = 0;

  constructor(
    readonly limitBytes: number,
    readonly cells: Int32Array = new Int32Array(new SharedArrayBuffer(CELL_COUNT * Int32Array.BYTES_PER_ELEMENT)),
  ) {}

  get usedBytes(): number {
    return Atomics.load(this.cells, USED_MEGABYTES) * MEGABYTE;
  }

  get readingCount(): number {
    return Atomics.load(this.cells, READING_COUNT);
  }

  /** A thread that waits takes no readings, and no memory either. */
  get isWaiting(): boolean {
    return Atomics.load(this.cells, IS_WAITING) === 1;
  }

  setWaiting(isWaiting: boolean): void {
    Atomics.store(this.cells, IS_WAITING, Number(isWaiting));
  }

  /** For the thread itself, as often as it likes. Fails if it holds too much, garbage apart. */
  check(): void {
    const nowMs = performance.now();
    if (nowMs - this.lastReadingMs < READING_INTERVAL_MS) return;
    this.lastReadingMs = nowMs;
    if (this.read() <= this.limitBytes) return;
    collectGarbage();
    if (this.read() > this.limitBytes) throw outOfMemory();
  }

  private read(): number {
    const { used_heap_size: heapBytes, external_memory: bufferBytes } = getHeapStatistics();
    Atomics.store(this.cells, USED_MEGABYTES, (heapBytes + bufferBytes) / MEGABYTE);
    Atomics.add(this.cells, READING_COUNT, 1);
    return heapBytes + bufferBytes;
  }
}

export function outOfMemory(): ShadowsetError {
  return new ShadowsetError(ErrorCode.outOfMemory, 'The query needs more memory than --query-memory allows');
}
