import type { Variable } from '../planner/expression.js';
import { assert } from '../support/errors.js';
import { concat, concatInts, rowRange, takeInts, type Vector, zeroRows } from '../vector/index.js';

/** The most rows that an operator which multiplies rows puts in one batch. The array items of a segment mostly fit. */
export const MAX_BATCH_ROWS = 262_144;

const MIN_SHARE_OF_MOST = 0.6;

export interface KeptRows {
  readonly whole: Batch;
  /** Ascending. */
  readonly rows: Int32Array;
}

type ColumnSource = (variable: Variable) => Vector | undefined;

/** How a batch came from another: by a choice of its rows, which may repeat them, or by new variables. */
type Lineage =
  | { readonly parent: Batch; readonly rows: () => Int32Array; readonly repeats: boolean }
  | { readonly parent: Batch; readonly added: Iterable<Variable> };

/**
 * Some rows, as a vector per variable. A batch is a view of the batches that it was made from, and a column is only
 * gathered when someone asks for it, so no operator needs to know which variables the ones above it use.
 */
export class Batch {
  private readonly columns = new Map<Variable, Vector | undefined>();
  private cachedOuterRows: Int32Array | undefined;
  private keptFrom: KeptRows | undefined;

  constructor(
    readonly length: number,
    private readonly source: ColumnSource,
    private readonly findOuterRows: () => Int32Array = () => zeroRows(length),
    private readonly lineage?: Lineage,
  ) {}

  /** The one outer row of a plan that is not correlated. */
  static single(): Batch {
    return new Batch(1, () => undefined);
  }

  static concat(batches: readonly Batch[]): Batch {
    if (batches.length === 1) return batches[0];
    return new Batch(
      batches.reduce((sum, batch) => sum + batch.length, 0),
      (variable) => {
        const parts = batches.map((batch) => batch.find(variable));
        return parts.length > 0 && parts.every((part) => part !== undefined) ? concat(parts) : undefined;
      },
      () => concatInts(batches.map((batch) => batch.outerRows)),
    );
  }

  /** For each row, the outer row that it belongs to. */
  get outerRows(): Int32Array {
    this.cachedOuterRows ??= this.findOuterRows();
    return this.cachedOuterRows;
  }

  find(variable: Variable): Vector | undefined {
    if (!this.columns.has(variable)) this.columns.set(variable, this.source(variable));
    return this.columns.get(variable);
  }

  column(variable: Variable): Vector {
    const vector = this.find(variable);
    assert(vector, `${variable} is bound`);
    return vector;
  }

  /** @param repeats the same row often comes several times running */
  select(rows: Int32Array, repeats = false): Batch {
    return this.selectLater(rows.length, () => rows, repeats);
  }

  /** For rows that take work to list, which is spared if no column of this batch is used. */
  selectLater(length: number, listRows: () => Int32Array, repeats: boolean): Batch {
    let listed: Int32Array | undefined;
    const rows = (): Int32Array => {
      listed ??= listRows();
      return listed;
    };
    return new Batch(
      length,
      (variable) => this.find(variable)?.take(rows()),
      () => takeInts(this.outerRows, rows(), 0),
      { parent: this, rows, repeats },
    );
  }

  /** @param rows ascending and distinct, so that a full list changes nothing */
  keep(rows: Int32Array): Batch {
    if (rows.length === this.length) return this;
    const kept = this.select(rows);
    if (rows.length >= this.length * MIN_SHARE_OF_MOST) kept.keptFrom = { whole: this, rows };
    return kept;
  }

  /**
   * Set if this is most of another batch, as the live rows of a segment are. An operator that can skip rows then works
   * on that batch, whose columns need no gathering.
   */
  get asMostOf(): KeptRows | undefined {
    return this.keptFrom;
  }

  slice(start: number, end: number): Batch {
    return this.keep(rowRange(start, Math.min(end, this.length)));
  }

  /**
   * The same rows with more columns, which hide any of the same name.
   * @param added the new variables, without which `repeatedRows` cannot see past this batch
   */
  with(more: ColumnSource, added?: Iterable<Variable>): Batch {
    return new Batch(
      this.length,
      (variable) => more(variable) ?? this.find(variable),
      () => this.outerRows,
      added && { parent: this, added },
    );
  }

  withColumn(name: Variable, compute: () => Vector): Batch {
    return this.with((variable) => (variable === name ? compute() : undefined), [name]);
  }

  /** If the variables were all bound before rows were repeated: for each row, which row it was then. */
  repeatedRows(variables: ReadonlySet<Variable>): Int32Array | undefined {
    const { lineage } = this;
    if (!lineage) return undefined;
    if ('added' in lineage) {
      const isNew = [...lineage.added].some((variable) => variables.has(variable));
      return isNew ? undefined : lineage.parent.repeatedRows(variables);
    }
    const earlier = lineage.parent.repeatedRows(variables);
    if (earlier) return takeInts(earlier, lineage.rows(), 0);
    return lineage.repeats ? lineage.rows() : undefined;
  }

  /** The same rows, as the outer rows of a subquery. */
  asOuter(): Batch {
    return new Batch(
      this.length,
      (variable) => this.find(variable),
      () => rowRange(0, this.length),
    );
  }
}
