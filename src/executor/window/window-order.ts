import type { RowRanges, WindowOrder } from '../../functions/index.js';
import { groupRows, type RowSorter } from '../../vector/index.js';

export interface SortedWindow extends WindowOrder {
  /** The input's rows, in window order. */
  readonly rows: Int32Array;
}

/** Partitions are found by hashing, so only the rows within each are sorted. */
export function sortWindow(
  partitionOfRow: Int32Array,
  partitionCount: number,
  sorter: RowSorter | undefined,
): SortedWindow {
  const { offsets, rows } = groupRows(partitionOfRow, partitionCount);
  const partitions = emptyRanges(rows.length);
  const peers = sorter ? emptyRanges(rows.length) : partitions;
  for (let partition = 0; partition < partitionCount; partition++) {
    const start = offsets[partition];
    const end = offsets[partition + 1];
    fillRange(partitions, start, end);
    if (!sorter) continue;
    if (end - start > 1) rows.set(sorter.sort(rows.subarray(start, end)), start);
    for (let first = start, next = start + 1; first < end; next++) {
      if (next < end && sorter.compare(rows[first], rows[next]) === 0) continue;
      fillRange(peers, first, next);
      first = next;
    }
  }
  return { length: rows.length, rows, partitions, peers };
}

export function emptyRanges(length: number): RowRanges {
  return { starts: new Int32Array(length), ends: new Int32Array(length) };
}

function fillRange({ starts, ends }: RowRanges, start: number, end: number): void {
  for (let row = start; row < end; row++) {
    starts[row] = start;
    ends[row] = end;
  }
}
