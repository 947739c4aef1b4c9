/** Disk, memory and time for each document of a loaded workload, and how soon the service starts. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Section, Verdict } from '../findings.js';
import { count, figure, megabytes, seconds, table, times } from '../markdown.js';
import { median, type PeerResult } from '../measure.js';
import type { Deployment } from '../rig/deployment.js';
import { inScope, type Scope } from '../rig/scope.js';
import { Service, type ServiceOptions } from '../rig/service.js';
import type { Workload } from '../workloads/workload.js';

const START_COUNT = 3;
/** Long enough for resuming the streams, and for the collection that follows any work. */
const IDLE_MS = 6000;
const MOST_START_MS = 1000;
const MOST_IDLE_BYTES = 200 * 2 ** 20;

export function diskSection({ targets }: Workload, { load: { diskBytes }, jsonBytes }: Deployment): Section {
  const ratio = diskBytes / jsonBytes;
  const most = targets.diskOfJson;
  const verdict = { measure: 'size against the JSON', figure: times(ratio), target: `at most ${most}×` };
  return {
    markdown: table(['JSON', 'Data folder', 'Ratio'], [[megabytes(jsonBytes), megabytes(diskBytes), times(ratio)]]),
    figures: { jsonBytes, diskBytes },
    verdicts: most === undefined ? [] : [{ ...verdict, isMet: ratio <= most }],
  };
}

export function memoryVerdict(peakBytes: number, limitBytes: number): Verdict {
  return {
    measure: 'peak private memory',
    figure: megabytes(peakBytes),
    target: `under the limit of ${megabytes(limitBytes)}`,
    isMet: peakBytes < limitBytes,
  };
}

/** To be called right after the queries. */
export function scaleSection({ load, source, service }: Deployment, quiet: PeerResult, limitBytes: number): Section {
  const { documentCount } = source;
  const phases = [
    { name: 'First load', timeMs: load.netMs, peakPrivateBytes: load.peakPrivateBytes },
    { name: 'Queries, geometric mean', timeMs: quiet.geometricMeanMs, peakPrivateBytes: service.takePeakBytes() },
  ].map((phase) => ({ ...phase, nsPerDocument: (phase.timeMs * 1e6) / documentCount }));
  const rows = phases.map((each) => [each.name, figure(each.nsPerDocument), megabytes(each.peakPrivateBytes)]);
  return {
    markdown: table([`${count(documentCount)} documents`, 'Nanoseconds for each', 'Peak private memory'], rows),
    figures: { documentCount, limitBytes, phases },
    verdicts: [memoryVerdict(Math.max(...phases.map((each) => each.peakPrivateBytes)), limitBytes)],
  };
}

interface Start {
  readonly readyMs: number;
  readonly idleBytes: number;
  readonly firstQueryMs: number;
  readonly afterQueryBytes: number;
}

async function timeStart(scope: Scope, options: ServiceOptions, statement: string): Promise<Start> {
  const service = await Service.start(scope, options);
  await sleep(IDLE_MS);
  const idleBytes = service.privateBytes();
  const startMs = performance.now();
  await service.client.run(statement);
  const firstQueryMs = performance.now() - startMs;
  const afterQueryBytes = service.privateBytes();
  await service.stop();
  return { readyMs: service.startMs, idleBytes, firstQueryMs, afterQueryBytes };
}

function startSection(starts: readonly Start[]): Section {
  const middle = (name: keyof Start): number => median(starts.map((start) => start[name]));
  const [ready, idle] = [seconds(middle('readyMs')), megabytes(middle('idleBytes'))];
  return {
    markdown: table(
      ['Start to ready', 'Idle private memory', 'First query', 'Private memory after it'],
      [[ready, idle, figure(middle('firstQueryMs'), ' ms'), megabytes(middle('afterQueryBytes'))]],
    ),
    figures: starts,
    verdicts: [
      { measure: 'time to ready', figure: ready, target: 'under 1 s', isMet: middle('readyMs') < MOST_START_MS },
      { measure: 'idle memory', figure: idle, target: 'under 200 MB', isMet: middle('idleBytes') < MOST_IDLE_BYTES },
    ],
  };
}

export async function measureEmptyStart(cacheDir: string, options: ServiceOptions): Promise<Section> {
  const starts: Start[] = [];
  while (starts.length < START_COUNT) {
    starts.push(await inScope(cacheDir, (scope) => timeStart(scope, options, 'SELECT VALUE 1')));
  }
  return startSection(starts);
}

/** Ends the deployment's service. The new one resumes its streams. */
export async function measureRestart(
  { datasets }: Workload,
  { service, scope }: Deployment,
  options: ServiceOptions,
): Promise<Section> {
  await service.stop();
  return startSection([await timeStart(scope, options, `SELECT VALUE count(*) FROM \`${datasets[0].name}\``)]);
}
