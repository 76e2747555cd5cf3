/** A tag's two halves, the order of arrival, the lane. */
const WIDTH = 4;

/** A binary heap of lanes by tag. Tags within both lanes' tolerance are equal, and go by order of arrival. */
export class TagHeap {
  size = 0;
  /** The smallest tag is at index 0. */
  cells = new Float64Array(WIDTH * 2);
  private readonly widestTolerance: number;

  constructor(private readonly tolerances: Float64Array) {
    this.widestTolerance = tolerances.reduce((widest, tolerance) => Math.max(widest, tolerance), 0);
  }

  get topLane(): number {
    return this.cells[3] | 0;
  }

  /** `source` holds the tag at `at`, followed by the order of arrival. */
  push(lane: number, source: Float64Array, at: number): void {
    if (WIDTH * (this.size + 1) === this.cells.length) this.grow();
    const hole = WIDTH * this.size++;
    this.write(hole === 0 ? 0 : hole + WIDTH, lane, source, at);
    if (hole > 0) this.raiseSpare(hole);
  }

  pop(): void {
    if (--this.size > 0) this.sinkSpare();
  }

  /** Gives the top lane a new tag. */
  retagTop(source: Float64Array, at: number): void {
    this.write(WIDTH * this.size, this.topLane, source, at);
    this.sinkSpare();
  }

  /**
   * Replaces the top with the entry just past the end. That entry mostly belongs near the bottom, so the hole sinks
   * all the way first, with one comparison a level and no branch on its outcome.
   */
  private sinkSpare(): void {
    const spare = WIDTH * this.size;
    let hole = 0;
    for (let child = WIDTH; child < spare; child = 2 * hole + WIDTH) {
      if (child + WIDTH < spare) child += WIDTH * +(this.lead(child + WIDTH, child) > 0);
      this.move(child, hole);
      hole = child;
    }
    this.raiseSpare(hole);
  }

  /** Puts the entry just past the end into a hole, or as far above it as it belongs. */
  private raiseSpare(from: number): void {
    const spare = WIDTH * this.size;
    let hole = from;
    while (hole > 0) {
      const parent = ((hole - WIDTH) >> 1) & -WIDTH;
      if (this.lead(spare, parent) <= 0) break;
      this.move(parent, hole);
      hole = parent;
    }
    this.move(spare, hole);
  }

  /** Positive if the left entry goes first. */
  private lead(left: number, right: number): number {
    const cells = this.cells;
    const ahead = cells[right] - cells[left] + (cells[right + 1] - cells[left + 1]);
    const gap = Math.abs(ahead);
    if (gap > this.widestTolerance) return ahead;
    const equal = gap <= this.tolerances[cells[left + 3] | 0] && gap <= this.tolerances[cells[right + 3] | 0];
    return equal ? cells[right + 2] - cells[left + 2] : ahead;
  }

  private write(to: number, lane: number, source: Float64Array, at: number): void {
    const cells = this.cells;
    cells[to] = source[at];
    cells[to + 1] = source[at + 1];
    cells[to + 2] = source[at + 2];
    cells[to + 3] = lane;
  }

  private move(from: number, to: number): void {
    const cells = this.cells;
    cells[to] = cells[from];
    cells[to + 1] = cells[from + 1];
    cells[to + 2] = cells[from + 2];
    cells[to + 3] = cells[from + 3];
  }

  private grow(): void {
    const larger = new Float64Array(2 * this.cells.length);
    larger.set(this.cells);
    this.cells = larger;
  }
}
