/** Fills the start of `target` with the next bytes of a stream and returns their number; 0 at the end. */
export type Pull = (target: Uint8Array) => number;

/** A window that slides over a stream. `need` may move it, so take `bytes`, `view` and `at` afresh afterwards. */
export class ByteReader {
  bytes: Uint8Array;
  view: DataView;
  /** Where the unread bytes start in `bytes`. */
  at = 0;
  private end = 0;
  private passed = 0;

  constructor(
    private readonly pull: Pull,
    window = 2 ** 18,
  ) {
    this.bytes = new Uint8Array(window);
    this.view = new DataView(this.bytes.buffer);
  }

  /** The position in the stream. */
  get offset(): number {
    return this.passed + this.at;
  }

  get available(): number {
    return this.end - this.at;
  }

  /** Brings `count` unread bytes into the window; false if the stream has fewer. The caller limits `count`. */
  need(count: number): boolean {
    return this.end - this.at >= count || this.refill(count);
  }

  /** Up to `count` unread bytes, which stay unread. */
  peek(count: number): Uint8Array {
    this.need(count);
    return this.bytes.subarray(this.at, Math.min(this.end, this.at + count));
  }

  /** Passes any number of bytes without keeping them; false if the stream has fewer. */
  skip(count: number): boolean {
    let left = count;
    while (left > this.available) {
      left -= this.available;
      this.at = this.end;
      if (!this.refill(1)) return false;
    }
    this.at += left;
    return true;
  }

  private refill(count: number): boolean {
    if (count > this.bytes.length) {
      const larger = new Uint8Array(2 ** Math.ceil(Math.log2(count)));
      larger.set(this.bytes);
      this.bytes = larger;
      this.view = new DataView(larger.buffer);
    }
    this.bytes.copyWithin(0, this.at, this.end);
    this.passed += this.at;
    this.end -= this.at;
    this.at = 0;
    while (this.end < count) {
      const added = this.pull(this.bytes.subarray(this.end));
      if (added === 0) return false;
      this.end += added;
    }
    return true;
  }
}
