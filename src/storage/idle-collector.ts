import { getHeapStatistics } from 'node:v8';
import { collectGarbage } from '../support/garbage.js';
import { droppedKernelBytes } from './segment/spare-kernel.js';

/** Less growth than this is not worth a pause. */
const MIN_GROWTH_BYTES = 16 * 1024 * 1024;

/** V8 collects only while a thread allocates, so one that has fallen idle would keep the buffers of its last work. */
export class IdleCollector {
  private timer: NodeJS.Timeout | undefined;
  private settledBytes = usedBytes();

  /** @param onCollected called after each collection */
  constructor(
    private readonly idleMs: number,
    private readonly onCollected?: () => void,
  ) {}

  noteWork(): void {
    this.timer ??= setTimeout(() => this.collect(), this.idleMs).unref();
    this.timer.refresh();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private collect(): void {
    if (usedBytes() - this.settledBytes < MIN_GROWTH_BYTES) return;
    collectGarbage();
    this.settledBytes = usedBytes();
    this.onCollected?.();
  }
}

function usedBytes(): number {
  const { used_heap_size: heapBytes, external_memory: bufferBytes } = getHeapStatistics();
  return heapBytes + bufferBytes + droppedKernelBytes();
}
