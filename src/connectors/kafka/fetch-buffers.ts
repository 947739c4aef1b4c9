import { recycleBuffer } from '../../support/buffer-pool.js';
import type { Lane } from './lane.js';

/** Beyond this many, the oldest is left to the garbage collector. */
const MAX_TRACKED_FETCHES = 64;

interface Loan {
  readonly buffer: ArrayBuffer;
  /** The offset after each lane's last record in the buffer. */
  readonly ends: readonly (readonly [Lane, number])[];
}

/** The buffers of fetches, which can hold later ones once their records are delivered. */
export class FetchBuffers {
  private loans: Loan[] = [];

  /** @param lanes have just accepted what the buffer has for them */
  track(buffer: ArrayBuffer, lanes: readonly Lane[]): void {
    this.loans.push({ buffer, ends: lanes.map((lane) => [lane, lane.fetchOffset]) });
    if (this.loans.length > MAX_TRACKED_FETCHES) this.loans.shift();
  }

  recycleSpent(): void {
    const loans = this.loans;
    this.loans = [];
    for (const loan of loans) {
      if (loan.ends.every(([lane, end]) => lane.reachedOffset >= end)) recycleBuffer(loan.buffer);
      else this.loans.push(loan);
    }
  }
}
