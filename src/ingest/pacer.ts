/** How long a change waits for company, and how often the question is asked again. */
export const CUT_DELAY_MS = 10;
/** A commit has a fixed price, which a steady stream pays no more often than this. */
const MIN_CUT_INTERVAL_MS = 25;
const MAX_BATCH_AGE_MS = 1000;

/** Above either rate, a stream is taken for a bulk load. */
const BULK_CHANGES_PER_SECOND = 30_000;
const BULK_BYTES_PER_SECOND = 32 * 1024 * 1024;
/** Long enough that the burst after a short stall is not taken for one. */
const RATE_MEMORY_SECONDS = 0.4;

/**
 * Decides when to cut a batch that is not full. A trickle is cut as soon as the batch before it is committed, so that
 * it shows quickly. A bulk load is left to fill whole segments, or compaction would write every row again.
 */
export class Pacer {
  private changesPerSecond = 0;
  private bytesPerSecond = 0;
  private updatedAtMs = 0;
  private cutAtMs = Number.NEGATIVE_INFINITY;

  observe(changeCount: number, byteCount: number, nowMs: number): void {
    const decay = Math.exp((this.updatedAtMs - nowMs) / 1000 / RATE_MEMORY_SECONDS);
    this.changesPerSecond = this.changesPerSecond * decay + changeCount / RATE_MEMORY_SECONDS;
    this.bytesPerSecond = this.bytesPerSecond * decay + byteCount / RATE_MEMORY_SECONDS;
    this.updatedAtMs = nowMs;
  }

  noteCut(nowMs: number): void {
    this.cutAtMs = nowMs;
  }

  shouldCut(batchAgeMs: number, isQueueIdle: boolean, nowMs: number): boolean {
    if (batchAgeMs >= MAX_BATCH_AGE_MS) return true;
    // A timer may fire a little early.
    if (batchAgeMs < CUT_DELAY_MS - 1 || nowMs - this.cutAtMs < MIN_CUT_INTERVAL_MS) return false;
    this.observe(0, 0, nowMs);
    const isBulk = this.changesPerSecond > BULK_CHANGES_PER_SECOND || this.bytesPerSecond > BULK_BYTES_PER_SECOND;
    return isQueueIdle && !isBulk;
  }
}
