/** Scattered updates move hundreds of partitions in each commit, and a record for each cost as much as their rows. */
import type { StreamPosition } from '../connectors/source.js';
import { asBuffer } from '../values/index.js';

const PARTITIONS_PER_RECORD = 32;

/** A feed's positions as records of text, with a line for each partition. */
export class PositionRecords {
  /** By the record's number. A partition without a position has an empty line, or none. */
  private readonly lines = new Map<number, string[]>();

  /**
   * By key, the records that change: their UTF-8, or undefined for one with no position left.
   * @param changes undefined voids a position
   */
  apply(changes: ReadonlyMap<number, StreamPosition | undefined>): Map<string, Uint8Array | undefined> {
    const changed = new Map<number, string[]>();
    for (const [partition, position] of changes) {
      const number = Math.floor(partition / PARTITIONS_PER_RECORD);
      const lines = changed.get(number) ?? this.lines.get(number) ?? [];
      lines[partition % PARTITIONS_PER_RECORD] = position ? lineOf(partition, position) : '';
      changed.set(number, lines);
    }
    const records = new Map<string, Uint8Array | undefined>();
    const encoder = new TextEncoder();
    for (const [number, lines] of changed) {
      this.lines.set(number, lines);
      const text = lines.join('');
      records.set(String(number), text === '' ? undefined : encoder.encode(text));
    }
    return records;
  }
}

export function decodePositions(record: Uint8Array): [number, StreamPosition][] {
  const lines = asBuffer(record)
    .toString()
    .matchAll(/^(\d+) (-?\d+) ([^\n]*)\n/gm);
  return [...lines].map(([, partition, sequence, token]) => [
    Number(partition),
    { sequence: BigInt(sequence), resumeToken: JSON.parse(token) },
  ]);
}

function lineOf(partition: number, { sequence, resumeToken }: StreamPosition): string {
  return `${partition} ${sequence} ${JSON.stringify(resumeToken)}\n`;
}
