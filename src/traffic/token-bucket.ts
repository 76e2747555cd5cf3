/** Keeps a float's last bits from delaying a frame by a nanosecond. */
const ROUNDING_NANOS = 1e-3;

/** The tokens of Parekh's leaky bucket (1.7). It starts full. Times are nanoseconds. */
export class TokenBucket {
  /** When it was last full, and what was spent since: sums from a fixed point do not gather rounding. */
  private fullAt = Number.NEGATIVE_INFINITY;
  private spent = 0;
  private readonly nanosPerToken: number;

  constructor(
    private readonly burst: number,
    tokensPerSecond: number,
  ) {
    this.nanosPerToken = 1e9 / tokensPerSecond;
  }

  /** From when it holds `cost`. What costs more than the burst waits for a full bucket and leaves a debt. */
  readyAt(cost: number): number {
    const lacking = this.spent + Math.min(cost, this.burst) - this.burst;
    return this.fullAt + Math.ceil(lacking * this.nanosPerToken - ROUNDING_NANOS);
  }

  take(cost: number, now: number): void {
    // Being full for less than a nanosecond is only the rounding of `readyAt`.
    if (now - this.fullAt >= this.spent * this.nanosPerToken + 1) {
      this.fullAt = now;
      this.spent = 0;
    }
    this.spent += cost;
  }
}
