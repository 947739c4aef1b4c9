import { takeBuffer } from '../../support/buffer-pool.js';

const SIZE_BYTES = 4;
/** Far above a fetch, unless its first batch is larger. Another protocol's greeting reads as a size beyond it. */
const MAX_RESPONSE_BYTES = 300 * 1024 * 1024;

/** Cuts a broker's byte stream into responses. Each has a buffer to itself, which its last user may recycle. */
export class ResponseReader {
  private readonly size = Buffer.alloc(SIZE_BYTES);
  /** What is being filled: first `size`, then the response, which begins with a copy of it. */
  private target = this.size;
  private filledBytes = 0;

  constructor(private readonly onResponse: (response: Buffer) => void) {}

  /** After it has thrown, the stream is lost. */
  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length; ) {
      const count = chunk.copy(this.target, this.filledBytes, at);
      at += count;
      this.filledBytes += count;
      if (this.target === this.size && this.filledBytes === SIZE_BYTES) this.startResponse();
      if (this.filledBytes === this.target.length) this.endResponse();
    }
  }

  private startResponse(): void {
    const length = SIZE_BYTES + this.size.readUInt32BE();
    if (length > MAX_RESPONSE_BYTES) {
      throw new Error(`it sent what is not Kafka's protocol, or an answer above ${MAX_RESPONSE_BYTES} bytes`);
    }
    this.target = Buffer.from(takeBuffer(length), 0, length);
    this.size.copy(this.target);
  }

  private endResponse(): void {
    const response = this.target;
    this.target = this.size;
    this.filledBytes = 0;
    this.onResponse(response);
  }
}
