/**
 * Decides which parts of a query several threads share.
 *
 * A stage is a pipeline from a scan, or from a union of such, up to an aggregate, a top-k, a gather or the query's output.
 * All threads run the same plan; in a stage each claims segments until none are left, and the partial results are then exchanged.
 */
import { aggregateFunction } from '../functions/index.js';
import { Estimator, type Statistics } from './estimates.js';
import type { Expr } from './expression.js';
import { Needs } from './needs.js';
import type { Plan, PlanOf, Query, ScanPlan } from './plan.js';
import { isEvaluatedOnce, isVolatile } from './variables.js';
import { allExprsOf, inputsOf, mapInputs, mapOperands, mapOwnExprs, nodesOf, somePart } from './walk.js';

/** Fewer rows take less time than a second thread needs to join in. */
const MIN_PARALLEL_ROWS = 10_000;
const MIN_ROWS_HANDLED_PER_ROW_GATHERED = 5;
/** A top-k sends whole rows between threads. */
const MAX_PARALLEL_TOP = 2000;

export interface Stage {
  /** Its result feeds another stage, so every thread needs it, and not only the first. */
  readonly isForAll: boolean;
  /** Set if this only shares out a further scan of that stage, as the branches of a union are. */
  readonly partOf?: number;
}

export interface StagedQuery extends Query {
  /** Indexed by stage id. A stage comes after those that it depends on. */
  readonly stages: readonly Stage[];
  /** The stage whose threads each write results directly, if the whole query is one pipeline. */
  readonly outputStage?: number;
}

interface Place {
  readonly inStage: boolean;
  /** Runs once per query, and not once per batch of outer rows. */
  readonly runsOnce: boolean;
  /** Its first rows may be all that is wanted. */
  readonly mayStopEarly?: boolean;
}

export function assignStages(query: Query, statistics: Statistics): StagedQuery {
  // Threads repeat what is not shared out, and must get the same rows from it.
  if ([query.item, ...allExprsOf(query.plan), ...query.shared].some(isVolatile)) return { ...query, stages: [] };
  return new StageAssigner(statistics, new Needs(query)).assign(query);
}

class StageAssigner {
  private readonly stages: Stage[] = [];

  private readonly estimator: Estimator;

  constructor(
    private readonly statistics: Statistics,
    private readonly needs: Needs,
  ) {
    this.estimator = new Estimator(statistics);
  }

  assign(query: Query): StagedQuery {
    // The branches of a union give their results one after the other.
    const inStage = scansAtStartOf(query.plan)?.length === 1 && this.isWorthSharing(query.plan);
    const shared = query.shared.map((expr) => this.visitExpr(expr, true));
    const item = this.visitExpr(query.item, inStage);
    const plan = this.visitPlan(query.plan, { inStage, runsOnce: true });
    if (!inStage) return { plan, item, shared, stages: this.stages };
    const outputStage = this.stages.push({ isForAll: false }) - 1;
    return { plan: this.withStagedScans(plan, outputStage), item, shared, stages: this.stages, outputStage };
  }

  private visitExpr(expr: Expr, inStage: boolean): Expr {
    return mapOperands(
      expr,
      (operand) => this.visitExpr(operand, inStage),
      (plan) => {
        const place = { inStage, runsOnce: isEvaluatedOnce(expr) };
        // EXISTS stops at the first row.
        return expr.kind === 'subquery' && expr.item
          ? this.visitReadWhole(plan, place)
          : this.visitPlan(plan, { ...place, mayStopEarly: true });
      },
    );
  }

  private visitPlan(plan: Plan, place: Place): Plan {
    if (plan.kind === 'distinct' && this.isWorthSharingDistinct(plan, place)) return this.shareDistinct(plan, place);
    const endsStage = place.runsOnce && canEndStage(plan) && this.isWorthSharing(plan.input);
    const inStage = place.inStage || endsStage;
    const visited = mapInputs(
      mapOwnExprs(plan, (expr) => this.visitExpr(expr, inStage)),
      (input) => {
        if (plan.kind === 'join' && input === plan.right)
          return this.visitReadWhole(input, { inStage, runsOnce: true });
        const readsWhole = ['aggregate', 'sort', 'window'].includes(plan.kind);
        const mayStopEarly = !readsWhole && (place.mayStopEarly || plan.kind === 'limit');
        const inputPlace = { inStage, runsOnce: place.runsOnce, mayStopEarly };
        return readsWhole && !endsStage ? this.visitReadWhole(input, inputPlace) : this.visitPlan(input, inputPlace);
      },
    );
    if (visited.kind === 'join') return { ...visited, rereadableRows: this.rereadableRows(visited.right) };
    if (!endsStage || !canEndStage(visited)) return visited;
    const id = this.stages.push({ isForAll: place.inStage }) - 1;
    return { ...visited, input: this.withStagedScans(visited.input, id), stage: id };
  }

  /** For a plan all of whose rows are needed. Its pipeline is shared out if that sends few rows for much work. */
  private visitReadWhole(plan: Plan, place: Place): Plan {
    if (!place.runsOnce || !this.isWorthSharing(plan) || !this.isWorthGathering(plan))
      return this.visitPlan(plan, place);
    const visited = this.visitPlan(plan, { ...place, inStage: true });
    const stage = this.stages.push({ isForAll: place.inStage }) - 1;
    return { kind: 'gather', input: this.withStagedScans(visited, stage), stage };
  }

  /** Each thread drops the repeats among its own rows, and the rest are dropped when the threads have met. */
  private shareDistinct(plan: PlanOf<'distinct'>, place: Place): Plan {
    const visited = this.visitPlan(plan.input, { ...place, inStage: true });
    const stage = this.stages.push({ isForAll: place.inStage }) - 1;
    return {
      ...plan,
      input: { kind: 'gather', input: { ...plan, input: this.withStagedScans(visited, stage) }, stage },
    };
  }

  private isWorthSharingDistinct({ input, keys }: PlanOf<'distinct'>, { runsOnce, mayStopEarly }: Place): boolean {
    if (!runsOnce || mayStopEarly || !this.isWorthSharing(input) || this.sendsDocuments(input)) return false;
    if (keys.some((key) => somePart(key, ({ kind }) => kind === 'subquery'))) return false;
    return this.estimator.combinations(keys, input) * MIN_ROWS_HANDLED_PER_ROW_GATHERED <= this.estimator.rows(input);
  }

  private withStagedScans(pipeline: Plan, stage: number): Plan {
    let scanCount = 0;
    const stageScans = (plan: Plan): Plan => {
      if (plan.kind === 'join') return { ...plan, left: stageScans(plan.left) };
      if (plan.kind !== 'scan') return mapInputs(plan, stageScans);
      return { ...plan, stage: scanCount++ === 0 ? stage : this.stages.push({ isForAll: false, partOf: stage }) - 1 };
    };
    return stageScans(pipeline);
  }

  /** A stage runs only once, and subqueries and joins would repeat too much work. */
  private rereadableRows(plan: Plan): number | undefined {
    const isPlain =
      nodesOf(plan).every(({ kind }) => ['scan', 'filter', 'extend', 'unnest'].includes(kind)) &&
      !allExprsOf(plan).some((expr) => somePart(expr, ({ kind }) => kind === 'subquery'));
    return isPlain && this.estimator.rows(plan) >= MIN_PARALLEL_ROWS ? this.estimator.rows(plan) : undefined;
  }

  private isWorthGathering(plan: Plan): boolean {
    let rowsHandled = 0;
    for (let node: Plan | undefined = plan; node; node = inputsOf(node)[0]) rowsHandled += this.estimator.rows(node);
    return !this.sendsDocuments(plan) && rowsHandled >= this.estimator.rows(plan) * MIN_ROWS_HANDLED_PER_ROW_GATHERED;
  }

  private sendsDocuments(plan: Plan): boolean {
    return nodesOf(plan).some((node) => node.kind === 'scan' && this.needs.ofVariable(node.variable) === 'whole');
  }

  private isWorthSharing(pipeline: Plan): boolean {
    const scans = scansAtStartOf(pipeline);
    if (!scans || scans.some(({ lookup }) => lookup)) return false;
    const total = (count: 'segmentCount' | 'rowCount'): number =>
      scans.reduce((sum, { datasetId }) => sum + this.statistics[count](datasetId), 0);
    return total('segmentCount') > 1 && total('rowCount') >= MIN_PARALLEL_ROWS;
  }
}

function canEndStage(plan: Plan): plan is Extract<Plan, { kind: 'aggregate' | 'sort' }> {
  // Collected documents stay lazy in one thread, but would have to be read whole to be sent.
  if (plan.kind === 'aggregate') return !plan.aggregates.some(({ name }) => aggregateFunction(name).keepsValues);
  return plan.kind === 'sort' && plan.top !== undefined && plan.top <= MAX_PARALLEL_TOP;
}

/** Undefined unless every row comes from a scan, through operators that take one batch at a time. */
function scansAtStartOf(plan: Plan): ScanPlan[] | undefined {
  if (plan.kind === 'scan') return [plan];
  if (plan.kind === 'join') return scansAtStartOf(plan.left);
  if (plan.kind === 'union') {
    const branches = plan.inputs.map(scansAtStartOf);
    return branches.every((scans) => scans !== undefined) ? branches.flat() : undefined;
  }
  const streams = plan.kind === 'filter' || plan.kind === 'extend' || plan.kind === 'unnest';
  return streams ? scansAtStartOf(plan.input) : undefined;
}
