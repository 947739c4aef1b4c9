/** Copies many ranges out of one buffer. `Buffer.copy` asks for the memory behind it each time, which costs more than a short copy. */
export class RangeCopier {
  private source: Uint8Array | undefined;
  private buffer: ArrayBufferLike = new ArrayBuffer(0);
  private byteOffset = 0;

  copy(source: Uint8Array, start: number, end: number, target: Uint8Array, targetStart: number): void {
    if (source !== this.source) {
      this.source = source;
      this.buffer = source.buffer;
      this.byteOffset = source.byteOffset;
    }
    target.set(new Uint8Array(this.buffer, this.byteOffset + start, end - start), targetStart);
  }

  /** Lets go of the last source. */
  clear(): void {
    this.source = undefined;
    this.buffer = new ArrayBuffer(0);
  }
}
