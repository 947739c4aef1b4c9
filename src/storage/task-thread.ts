/** A thread that answers tasks one at a time, in order. */
import { parentPort, type Worker } from 'node:worker_threads';
import { assert, messageOf } from '../support/errors.js';
import { sweepYoungBuffers } from '../support/garbage.js';
import { startWorker } from '../support/start-worker.js';
import { IdleCollector } from './idle-collector.js';
import { trimMemory } from './trim-memory.js';

type Reply<Result> = { readonly result: Result } | { readonly failure: string };

/** A thread's first message. Until then it may be loading LMDB, and terminating it could abort the process. */
const READY = 'ready';
const COLLECTION_DELAY_MS = 3000;
/** These threads keep their data in buffers, so a larger nursery would only take memory. */
const NURSERY_MB = 12;

interface Caller<Result> {
  resolve(result: Result): void;
  reject(error: Error): void;
}

export interface TaskThreadOptions {
  /** For messages, as in "the writer thread". */
  readonly name: string;
  readonly entry: URL;
  readonly workerData?: unknown;
  /** After this long without a task the thread ends, which gives its memory back. */
  readonly idleLimitMs?: number;
  /** Once the thread has died, every task fails. Otherwise the next task starts a new one. */
  readonly staysDead?: boolean;
}

/** The caller's side. The thread starts with its first task, and keeps the process alive only while it has one. */
export class TaskThread<Task, Result> {
  private worker: Worker | undefined;
  /** Resolves when the worker is ready or gone. */
  private started: Promise<unknown> | undefined;
  private readonly callers: Caller<Result>[] = [];
  private idleTimer: NodeJS.Timeout | undefined;
  private finalError: Error | undefined;

  constructor(private readonly options: TaskThreadOptions) {}

  get pendingCount(): number {
    return this.callers.length;
  }

  run(task: Task, transfer: readonly ArrayBuffer[] = []): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.finalError) throw this.finalError;
      this.worker ??= this.spawn();
      this.worker.postMessage(task, transfer);
      this.worker.ref();
      clearTimeout(this.idleTimer);
      this.callers.push({ resolve, reject });
    });
  }

  /** Ends the thread at once. Unanswered tasks fail. */
  async close(): Promise<void> {
    this.finalError = new Error(`the ${this.options.name} thread was stopped`);
    await this.discardWorker(this.finalError);
  }

  private spawn(): Worker {
    const { name, entry, workerData, staysDead } = this.options;
    const worker = startWorker(entry, { workerData, resourceLimits: { maxYoungGenerationSizeMb: NURSERY_MB } });
    const onDeath = (cause: string): void => {
      if (this.worker !== worker) return;
      const error = new Error(`the ${name} thread died: ${cause}`);
      if (staysDead) this.finalError = error;
      void this.discardWorker(error);
    };
    this.started = new Promise((resolve) => worker.once('message', resolve).once('exit', resolve));
    worker.on('message', (reply: Reply<Result> | typeof READY) => {
      if (reply !== READY && this.worker === worker) this.onReply(reply);
    });
    worker.on('error', (error) => onDeath(messageOf(error)));
    worker.on('exit', (code) => onDeath(`exit code ${code}`));
    return worker;
  }

  private onReply(reply: Reply<Result>): void {
    const caller = this.callers.shift();
    if ('result' in reply) caller?.resolve(reply.result);
    else caller?.reject(new Error(reply.failure));
    if (this.callers.length > 0) return;
    this.worker?.unref();
    if (this.options.idleLimitMs === undefined) return;
    const end = (): void => void this.discardWorker(new Error('idle')).then(trimMemory);
    this.idleTimer = setTimeout(end, this.options.idleLimitMs).unref();
  }

  private async discardWorker(error: Error): Promise<void> {
    const { worker, started } = this;
    this.worker = undefined;
    clearTimeout(this.idleTimer);
    for (const caller of this.callers.splice(0)) caller.reject(error);
    await started;
    await worker?.terminate();
  }
}

/** The thread's side. */
export function serveTasks<Task, Result>(
  handle: (task: Task) => Result,
  transferOf: (result: Result) => ArrayBuffer[] = () => [],
): void {
  const port = parentPort;
  assert(port, 'tasks are served in a worker thread');
  const collector = new IdleCollector(COLLECTION_DELAY_MS);
  port.postMessage(READY);
  port.on('message', (task: Task) => {
    collector.noteWork();
    try {
      const result = handle(task);
      port.postMessage({ result } satisfies Reply<Result>, transferOf(result));
    } catch (error) {
      port.postMessage({ failure: messageOf(error) } satisfies Reply<Result>);
    }
    sweepYoungBuffers();
  });
}
