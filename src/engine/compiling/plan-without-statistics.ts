import {
  assignStages,
  optimize,
  type Query,
  rulesUnder,
  type StagedQuery,
  type Statistics,
} from '../../planner/index.js';

/** Not an `Error`, which would collect a stack for most queries. */
const STATISTICS_NEEDED = Symbol('statistics needed');

function refuse(): never {
  throw STATISTICS_NEEDED;
}

const NO_STATISTICS: Statistics = {
  rowCount: refuse,
  segmentCount: refuse,
  distinctCount: refuse,
  indexEstimate: refuse,
};

/** The plan, if it is the same whatever the datasets hold. */
export function planWithoutStatistics(query: Query, settings: ReadonlyMap<string, string>): StagedQuery | undefined {
  try {
    return assignStages(optimize(query, NO_STATISTICS, rulesUnder(settings)), NO_STATISTICS);
  } catch (error) {
    if (error === STATISTICS_NEEDED) return undefined;
    throw error;
  }
}
