import type { Random } from '../common/random.js';
import type { FaultSpec } from './spec.js';

/** Independent trials with a small chance each. It draws the gaps between hits, so that misses cost nothing. */
class Hits {
  private untilNext: number;

  constructor(
    private readonly chance: number,
    private readonly random: Random,
  ) {
    this.untilNext = chance > 0 ? random.geometric(chance) - 1 : Number.POSITIVE_INFINITY;
  }

  /** The hits among the next `trials`, by index, or undefined if there is none. */
  among(trials: number): number[] | undefined {
    let hits: number[] | undefined;
    for (; this.untilNext < trials; this.untilNext += this.random.geometric(this.chance)) {
      hits ??= [];
      hits.push(this.untilNext);
    }
    this.untilNext -= trials;
    return hits;
  }
}

/** What a line's faults do to the bytes that cross it. Times are nanoseconds. */
export class Damage {
  private readonly flips: Hits;
  private readonly drops: Hits;
  /** Bursts begin as a Poisson process, so they may overlap. */
  private nextBurst = Number.POSITIVE_INFINITY;
  private noisyUntil = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly spec: FaultSpec,
    private readonly random: Random,
    private readonly byteTime: number,
    private readonly origin: number,
    now: number,
  ) {
    this.flips = new Hits(spec.bitErrorRate ?? 0, random);
    this.drops = new Hits(spec.byteDropRate ?? 0, random);
    if (spec.bursts) this.nextBurst = now + random.exponential(spec.bursts.every);
  }

  /** What is left of a chunk whose last byte ends at `now`. The chunk itself is never changed. */
  apply(chunk: Uint8Array, now: number): Uint8Array {
    const { byteTime } = this;
    const start = now - chunk.length * byteTime;
    const flips = this.flips.among(8 * chunk.length);
    const drops = this.drops.among(chunk.length);
    const noisy = this.nextBurst < now || this.noisyUntil > start;
    const cut = this.isOut(start, now);
    if (!flips && !drops && !noisy && !cut) return chunk;

    const bytes = Uint8Array.from(chunk);
    for (const bit of flips ?? []) bytes[bit >> 3] ^= 1 << (bit & 7);
    const dropped = new Set(drops);
    let kept = 0;
    for (let index = 0; index < bytes.length; index++) {
      const from = start + index * byteTime;
      if (noisy && this.isNoisy(from, from + byteTime)) bytes[index] ^= this.random.integer(1, 255);
      if (!dropped.has(index) && !(cut && this.isOut(from, from + byteTime))) bytes[kept++] = bytes[index];
    }
    return bytes.subarray(0, kept);
  }

  private isNoisy(from: number, to: number): boolean {
    const { every, length } = this.spec.bursts as NonNullable<FaultSpec['bursts']>;
    // The process has no memory, so bursts that ended while the line was idle need not be drawn.
    if (this.nextBurst < from - length) this.nextBurst = from - length + this.random.exponential(every);
    for (; this.nextBurst < to; this.nextBurst += this.random.exponential(every)) {
      this.noisyUntil = this.nextBurst + length;
    }
    return this.noisyUntil > from;
  }

  private isOut(from: number, to: number): boolean {
    if (this.spec.outages === undefined) return false;
    return this.spec.outages.some(({ at, length, every }) => {
      const first = this.origin + at;
      if (to <= first) return false;
      const latest = every === undefined ? first : first + (Math.ceil((to - first) / every) - 1) * every;
      return from < latest + length;
    });
  }
}
