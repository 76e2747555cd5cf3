import type { DelaySummary } from './results.js';

/** Up to this many samples are kept as they are: small runs get exact percentiles, and quiet flows stay small. */
const EXACT_SAMPLES = 512;
/** A bin is a float's exponent and the top bits of its fraction, so finding it takes no logarithm. */
const FRACTION_BITS = 7;
const BINS_AN_OCTAVE = 2 ** FRACTION_BITS;
const SHIFT = 23 - FRACTION_BITS;
const ONE = 127 * BINS_AN_OCTAVE;

const float = new Float32Array(1);
const bits = new Int32Array(float.buffer);

function binOf(nanos: number): number {
  float[0] = nanos + 1;
  return (bits[0] >> SHIFT) - ONE;
}

function middleOf(bin: number): number {
  bits[0] = ((bin + ONE) << SHIFT) | (1 << (SHIFT - 1));
  return float[0] - 1;
}

const EMPTY: DelaySummary = { mean: null, variance: null, min: null, p50: null, p95: null, p99: null, max: null };

/** The distribution of delays in nanoseconds, in bounded memory. */
export class DelayStats {
  count = 0;
  min = Number.POSITIVE_INFINITY;
  max = Number.NEGATIVE_INFINITY;
  /** Sums are taken around the first sample, which keeps the variance from cancelling. */
  private origin = 0;
  private sum = 0;
  private sumOfSquares = 0;
  private samples: number[] | undefined = [];
  private readonly octaves: (Float64Array | undefined)[] = [];

  add(nanos: number): void {
    if (this.count++ === 0) this.origin = nanos;
    const deviation = nanos - this.origin;
    this.sum += deviation;
    this.sumOfSquares += deviation * deviation;
    if (nanos < this.min) this.min = nanos;
    if (nanos > this.max) this.max = nanos;
    if (this.samples === undefined) {
      this.tally(nanos);
    } else if (this.samples.push(nanos) > EXACT_SAMPLES) {
      for (const sample of this.samples) this.tally(sample);
      this.samples = undefined;
    }
  }

  copy(): DelayStats {
    return Object.assign(new DelayStats(), structuredClone({ ...this }));
  }

  /** Delays in rising order, each with how often it occurred. */
  *bins(): Generator<readonly [nanos: number, count: number]> {
    for (const sample of Float64Array.from(this.samples ?? []).sort()) yield [sample, 1];
    for (const [octave, counts] of this.octaves.entries()) {
      for (const [step, count] of counts?.entries() ?? []) {
        if (count > 0) yield [Math.min(this.max, Math.max(this.min, middleOf(octave * BINS_AN_OCTAVE + step))), count];
      }
    }
  }

  summary(): DelaySummary {
    const { count, sum } = this;
    if (count === 0) return EMPTY;
    const [p50, p95, p99] = this.percentiles([50, 95, 99]).map((nanos) => nanos / 1e9);
    const variance = count > 1 ? Math.max(0, this.sumOfSquares - (sum * sum) / count) / (count - 1) / 1e18 : 0;
    return {
      mean: (this.origin + sum / count) / 1e9,
      variance,
      min: this.min / 1e9,
      p50,
      p95,
      p99,
      max: this.max / 1e9,
    };
  }

  /** By nearest rank; `percents` must rise. */
  private percentiles(percents: readonly number[]): number[] {
    const ranks = percents.map((percent) => Math.ceil((percent * this.count) / 100));
    if (this.samples) {
      const sorted = Float64Array.from(this.samples).sort();
      return ranks.map((rank) => sorted[rank - 1]);
    }
    const found: number[] = [];
    let seen = 0;
    for (const [nanos, count] of this.bins()) {
      seen += count;
      while (seen >= ranks[found.length]) found.push(Math.round(nanos));
    }
    return found;
  }

  private tally(nanos: number): void {
    const bin = binOf(Math.max(nanos, 0));
    const octave = bin >> FRACTION_BITS;
    while (this.octaves.length <= octave) this.octaves.push(undefined);
    this.octaves[octave] ??= new Float64Array(BINS_AN_OCTAVE);
    this.octaves[octave][bin & (BINS_AN_OCTAVE - 1)]++;
  }
}
