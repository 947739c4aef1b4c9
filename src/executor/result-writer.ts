import { toJson } from '../values/index.js';
import { ComputedStruct, OBJECT_BIT, type Vector } from '../vector/index.js';

/** A chunk is sent once it has this many characters; one row may be longer. */
const CHUNK_CHARACTERS = 128 * 1024;

/** Turns results into chunks of comma-separated JSON. */
export class ResultWriter {
  private text = '';
  private rowCount = 0;

  /** @param send may keep or transfer the bytes */
  constructor(private readonly send: (json: Uint8Array, rowCount: number) => void) {}

  write(results: Vector): void {
    const jsonOf = rowWriterOf(results);
    for (let row = 0; row < results.length; row++) {
      const json = jsonOf(row);
      this.text += this.rowCount++ === 0 ? json : `,${json}`;
      if (this.text.length >= CHUNK_CHARACTERS) this.flush();
    }
  }

  flush(): void {
    if (this.rowCount === 0) return;
    this.send(new TextEncoder().encode(this.text), this.rowCount);
    this.text = '';
    this.rowCount = 0;
  }
}

/** The objects of a SELECT list are written from their columns, and never built. */
function rowWriterOf(results: Vector): (row: number) => string {
  const whole = (row: number): string => toJson(results.get(row));
  if (results.kind !== 'struct' || !(results.source instanceof ComputedStruct)) return whole;
  const { names } = results.source;
  if (results.tags.set !== OBJECT_BIT || new Set(names).size < names.length) return whole;
  const labels = names.map((name) => `${JSON.stringify(name)}:`);
  const columns = names.map((name) => results.field(name));
  return (row) => {
    let fields = '';
    for (let index = 0; index < columns.length; index++) {
      const value = columns[index].get(row);
      if (value !== undefined) fields += `${fields === '' ? '' : ','}${labels[index]}${toJson(value)}`;
    }
    return `{${fields}}`;
  };
}
