import type { Cursor, TraceRecord } from './record.js';
import type { TraceSelection } from './selection.js';
import type { Trace } from './trace.js';

export type Timing = Pick<TraceSelection, 'from' | 'to' | 'speed' | 'loop' | 'maxGap'>;

/** Between rounds of a loop whose messages all have the same time. */
const DEFAULT_PAUSE = 1e9;

/**
 * A capture's messages at the times when they are played, from 0 to before `until`: cut to the window, with long gaps
 * closed, then sped up. All flows take part, so that selections of one capture stay in step.
 */
export class Playback implements Cursor {
  /** The longest silence so far as it was recorded, and how many were shortened. */
  longestGap = 0;
  closedGaps = 0;
  private cursor: Cursor | undefined;
  private readonly from: number;
  private readonly to: number;
  private readonly speed: number;
  private readonly maxGap: number;
  /** Recorded time that has been passed, and the time that it took once gaps were closed. */
  private recorded: number;
  private elapsed = 0;
  private roundStart = 0;
  private roundFirst = 0;
  private roundMessages = 0;

  constructor(
    private readonly trace: Trace,
    private readonly timing: Timing,
    private readonly payloads: boolean,
    private readonly until = Infinity,
  ) {
    this.from = timing.from ?? 0;
    this.to = timing.to ?? Infinity;
    this.speed = timing.speed ?? 1;
    this.maxGap = timing.maxGap ?? Infinity;
    this.recorded = this.from;
    this.cursor = trace.open(payloads);
  }

  read(record: TraceRecord): boolean {
    while (this.cursor) {
      if (!this.cursor.read(record) || record.time >= this.to) this.endRound();
      else if (record.time >= this.from) {
        const gap = record.time - this.recorded;
        if (gap > this.longestGap) this.longestGap = gap;
        if (gap > this.maxGap) this.closedGaps++;
        this.recorded = record.time;
        this.elapsed += Math.min(gap, this.maxGap);
        if (this.roundMessages++ === 0) this.roundFirst = this.elapsed;
        record.time = Math.round(this.elapsed / this.speed);
        if (record.time < this.until) return true;
        this.close();
      }
    }
    return false;
  }

  close(): void {
    this.cursor?.close();
    this.cursor = undefined;
  }

  /** The next round's first message follows this one's last by the mean gap, which keeps the mean rate. */
  private endRound(): void {
    this.close();
    if (!this.timing.loop || this.roundMessages === 0) return;
    const span = this.elapsed - this.roundFirst;
    const pause = span > 0 ? span / (this.roundMessages - 1) : DEFAULT_PAUSE;
    this.elapsed += pause - (this.roundFirst - this.roundStart);
    this.roundStart = this.elapsed;
    this.recorded = this.from;
    this.roundMessages = 0;
    this.cursor = this.trace.open(this.payloads);
  }
}
