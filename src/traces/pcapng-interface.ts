import { OPTION, padded } from './pcapng-blocks.js';
import type { TraceRecord } from './record.js';

/** An Interface Description Block: how to read the packets that name it. */
export class CaptureInterface {
  readonly linkType: number;
  readonly snapLength: number;
  readonly description: string = '';
  private readonly exactTicks: bigint = 1_000_000n;
  private readonly ticksPerSecond: number;
  private readonly offsetSeconds: number = 0;

  /** `index` counts through the whole file, not the section. The block's body lies from `start` to `end`. */
  constructor(
    readonly index: number,
    view: DataView,
    start: number,
    end: number,
    little: boolean,
  ) {
    this.linkType = view.getUint16(start, little);
    this.snapLength = view.getUint32(start + 4, little) || Infinity;
    for (let at = start + 8; at + 4 <= end; ) {
      const code = view.getUint16(at, little);
      const length = view.getUint16(at + 2, little);
      at += 4;
      if (code === OPTION.end || at + length > end) break;
      if (code === OPTION.resolution && length === 1) {
        const resolution = view.getUint8(at);
        this.exactTicks = (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f);
      } else if (code === OPTION.offset && length === 8) this.offsetSeconds = Number(view.getBigInt64(at, little));
      else if (code === OPTION.description) this.description = Buffer.from(view.buffer, at, length).toString();
      at += padded(length);
    }
    this.ticksPerSecond = Number(this.exactTicks);
  }

  /** Sets the record's time from the two halves of a 64-bit count of ticks. */
  stamp(record: TraceRecord, high: number, low: number): void {
    const { ticksPerSecond, exactTicks } = this;
    if (ticksPerSecond <= 1e9) {
      // The quotient may be off by one, but the remainder, taken modulo 2^32, is exact and makes up for it.
      const seconds = Math.floor((high * 2 ** 32 + low) / ticksPerSecond);
      record.seconds = seconds + this.offsetSeconds;
      record.nanos = Math.round(((low - Math.imul(seconds, ticksPerSecond)) | 0) * (1e9 / ticksPerSecond));
    } else {
      const ticks = (BigInt(high) << 32n) | BigInt(low);
      record.seconds = Number(ticks / exactTicks) + this.offsetSeconds;
      record.nanos = Number(((ticks % exactTicks) * 1_000_000_000n) / exactTicks);
    }
  }
}
