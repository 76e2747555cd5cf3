/** Where slots begin, in a node's own time. */
export interface SlotGrid {
  readonly slot: number;
  atOrAfter(nanos: number): number;
}

/** The grid of nodes that share one clock. */
export function fixedGrid(slot: number): SlotGrid {
  return {
    slot,
    atOrAfter(nanos: number): number {
      const past = nanos % slot;
      return past > 0 ? nanos - past + slot : nanos - past;
    },
  };
}

/** Boundaries at `first` plus any multiple of `period`, which need not be whole nanoseconds. */
export interface Lattice {
  readonly first: number;
  readonly period: number;
}

function latticeAtOrAfter({ first, period }: Lattice, nanos: number): number {
  let index = Math.floor((nanos - first) / period);
  while (Math.round(first + index * period) < nanos) index++;
  return Math.round(first + index * period);
}

/**
 * The grid of a node that follows another's clock. A correction takes effect two slots on, so that the boundaries
 * for which frames are already waiting stay where they were.
 */
export class SteeredGrid implements SlotGrid {
  private before: Lattice;
  private after: Lattice;
  /** The last boundary of `before`. */
  private switchAt = Number.NEGATIVE_INFINITY;

  constructor(readonly slot: number) {
    this.before = this.after = { first: 0, period: slot };
  }

  atOrAfter(nanos: number): number {
    if (nanos <= this.switchAt) return latticeAtOrAfter(this.before, nanos);
    return latticeAtOrAfter(this.after, Math.max(nanos, this.switchAt + this.slot / 2));
  }

  /** Does nothing while the last correction is still taking effect. */
  steer(lattice: Lattice, now: number): void {
    if (now <= this.switchAt + 2 * this.slot) return;
    this.switchAt = this.atOrAfter(now + 1.5 * this.slot);
    this.before = this.after;
    this.after = lattice;
  }
}
