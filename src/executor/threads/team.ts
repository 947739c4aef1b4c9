import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { StagedQuery } from '../../planner/index.js';
import { type PackedVector, packVector, unpackVector } from '../../vector/index.js';
import type { StagePartial, StageWork, Team } from '../runtime.js';
import type { Control } from './control.js';

interface PartialMessage {
  readonly stage: number;
  /** The sender's. */
  readonly place: number;
  readonly segmentCount: number;
  readonly columns: readonly (readonly PackedVector[])[];
  readonly facts: unknown;
}

interface StageProgress {
  /** Of each of its scans. */
  readonly segmentCounts: Map<number, number>;
  claimedHere: number;
  readonly received: PartialMessage[];
  /** Runs the stage here, unless it has run. */
  contribute?: () => void;
}

/**
 * A thread waits only for threads that claimed segments, and those are at work on them. So a thread may come to a stage
 * late or never, and none can wait for ever.
 */
export class ThreadTeam implements Team {
  private readonly progress: StageProgress[];

  constructor(
    private readonly stages: StagedQuery['stages'],
    private readonly control: Control,
    private readonly place: number,
    private readonly ports: readonly (MessagePort | undefined)[],
  ) {
    this.progress = stages.map(() => ({ segmentCounts: new Map(), claimedHere: 0, received: [] }));
  }

  claimSegment(stage: number, segmentCount: number): number | undefined {
    const progress = this.progress[this.stages[stage].partOf ?? stage];
    progress.segmentCounts.set(stage, segmentCount);
    const index = this.control.claim(stage, segmentCount, this.place, this.ports.length);
    if (index !== undefined) progress.claimedHere++;
    return index;
  }

  joinStage<Own, Facts>(
    stage: number,
    work: StageWork<Own, Facts>,
  ): () => { own?: Own; others: StagePartial<Facts>[] } {
    const isShared = this.stages[stage].isForAll && this.ports.some((port) => port !== undefined);
    let hasRun = false;
    let outcome: Own | undefined;
    const contribute = (): void => {
      if (hasRun) return;
      hasRun = true;
      const own = work.run();
      this.publish(stage, () => work.export(own));
      if (isShared) work.discard?.(own);
      else outcome = own;
    };
    this.progress[stage].contribute = contribute;
    return () => {
      contribute();
      const own = outcome;
      // The operator frees it when it is done with it.
      outcome = undefined;
      return { own, others: this.awaitPartials(stage) as StagePartial<Facts>[] };
    };
  }

  /** What a thread that does not lead is there for. */
  contributeToAllStages(): void {
    for (const { contribute } of this.progress) contribute?.();
  }

  private publish(stage: number, exportPartial: () => StagePartial<unknown>): void {
    const { claimedHere: segmentCount, received } = this.progress[stage];
    const { isForAll } = this.stages[stage];
    const recipients = (isForAll ? this.ports : this.ports.slice(0, 1)).filter((port) => port !== undefined);
    if (segmentCount === 0 || recipients.length === 0) return;
    const partial = exportPartial();
    const columns = partial.columns.map((vectors) => vectors.map(packVector));
    const message: PartialMessage = { stage, place: this.place, segmentCount, columns, facts: partial.facts };
    // Copied, as a transfer would slow down this thread's typed arrays for good.
    for (const port of recipients) port.postMessage(message);
    if (isForAll) received.push(message);
    this.control.wakeAll();
  }

  private awaitPartials(stage: number): StagePartial<unknown>[] {
    const { segmentCounts, claimedHere, received } = this.progress[stage];
    const total = [...segmentCounts.values()].reduce((sum, count) => sum + count, 0);
    this.control.waitUntil(() => {
      this.receive();
      const fromOthers = received.filter(({ place }) => place !== this.place);
      return fromOthers.reduce((sum, { segmentCount }) => sum + segmentCount, claimedHere) === total;
    });
    return received
      .splice(0)
      .sort((left, right) => left.place - right.place)
      .map(({ columns, facts }) => ({ columns: columns.map((packed) => packed.map(unpackVector)), facts }));
  }

  private receive(): void {
    for (const port of this.ports) {
      for (let next = port && receiveMessageOnPort(port); next; next = port && receiveMessageOnPort(port)) {
        const message = next.message as PartialMessage;
        this.progress[message.stage].received.push(message);
      }
    }
  }
}
