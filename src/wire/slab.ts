const SLAB_BYTES = 8192;

/** Hands out small byte arrays from a shared block, since an ArrayBuffer for each frame would cost more than its coding. */
export class Slab {
  bytes = new Uint8Array(0);
  /** Where the free part of `bytes` starts. */
  used = 0;
  private buffer: ArrayBuffer = this.bytes.buffer;

  /** Makes room for `length` bytes from `used`. */
  reserve(length: number): void {
    if (this.used + length <= this.bytes.length) return;
    this.buffer = new ArrayBuffer(Math.max(SLAB_BYTES, length));
    this.bytes = new Uint8Array(this.buffer);
    this.used = 0;
  }

  /** Gives away the bytes from `used` to `end`. */
  take(end: number): Uint8Array {
    const taken = new Uint8Array(this.buffer, this.used, end - this.used);
    this.used = end;
    return taken;
  }
}
