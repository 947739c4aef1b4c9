/** Asks V8 for collections that it would put off, or do in a dearer way. Each concerns the calling thread alone. */
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

type Collect = (options?: { type: 'minor' }) => void;

/** Small enough that freed buffers are still in the processor's cache when they are used again. */
const YOUNG_BUFFER_BYTES = 8 * 1024 * 1024;

let exposed: Collect | undefined;
let leastBufferBytes = 0;

function collector(): Collect {
  if (!exposed) {
    setFlagsFromString('--expose-gc');
    exposed = runInNewContext('gc') as Collect;
  }
  return exposed;
}

/** Unlike the rest, this concerns the whole process, so it is for the service and not for the library. */
export function tuneCollector(): void {
  // New buffers count against a heap's limit, which for our small heaps is otherwise reached after a few megabytes.
  setFlagsFromString('--heap-growing-percent=400');
  // Few objects survive, and the other cores have work of their own.
  setFlagsFromString('--no-parallel-scavenge');
}

export function collectGarbage(): void {
  // Buffers that one collection finds dead are counted until the next.
  collector()();
  collector()();
}

/**
 * To be called between two pieces of work, when few buffers are in use. Left alone, V8 collects the whole heap after
 * every 64 MB of new buffers, although nearly all die young and a collection of the nursery costs a fiftieth.
 */
export function sweepYoungBuffers(): void {
  const bufferBytes = getHeapStatistics().external_memory;
  // Memory is given back some time after the collection.
  leastBufferBytes = Math.min(leastBufferBytes, bufferBytes);
  if (bufferBytes - leastBufferBytes < YOUNG_BUFFER_BYTES) return;
  collector()({ type: 'minor' });
  leastBufferBytes = bufferBytes;
}
