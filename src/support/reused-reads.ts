import type { OnReadOpts } from 'node:net';

const READ_BYTES = 128 * 1024;

/**
 * A socket's `onread` option, in place of its `data` events. Those bring a new buffer each, and V8 collects the whole
 * heap after every 64 MB of them.
 * @param onChunk its bytes are only valid during the call
 */
export function reusedReads(onChunk: (chunk: Buffer) => void): { onread: OnReadOpts } {
  const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  const callback = (byteCount: number): boolean => {
    onChunk(buffer.subarray(0, byteCount));
    return true;
  };
  return { onread: { buffer, callback } };
}
