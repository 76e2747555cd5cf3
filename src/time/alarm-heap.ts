/** What the heap needs of an alarm. */
export interface Ranked {
  readonly at: number;
  /** Decides among equal times. */
  readonly rank: number;
  /** Its index in the heap, which the heap keeps up. */
  place: number;
}

/** A binary heap by time and rank. The times lie side by side, so that sifting seldom has to visit an alarm. */
export class AlarmHeap<T extends Ranked> {
  private readonly alarms: T[] = [];
  /** Infinity from the end of the heap on. */
  private times = new Float64Array(2).fill(Number.POSITIVE_INFINITY);

  get size(): number {
    return this.alarms.length;
  }

  /** The heap must not be empty. */
  get top(): T {
    return this.alarms[0];
  }

  insert(alarm: T): void {
    if (this.alarms.push(alarm) === this.times.length) this.grow();
    this.rise(alarm, this.alarms.length - 1);
  }

  /** Puts an alarm where the top was. */
  replaceTop(alarm: T): void {
    this.rise(alarm, this.sinkHole(0));
  }

  removeAt(place: number): void {
    const last = this.alarms.pop() as T;
    this.times[this.alarms.length] = Number.POSITIVE_INFINITY;
    if (place < this.alarms.length) this.rise(last, this.sinkHole(place));
  }

  /** Moves a hole to the bottom, where most alarms belong, with one comparison a level and no branch on its outcome. */
  private sinkHole(from: number): number {
    const { alarms, times } = this;
    const size = alarms.length;
    let hole = from;
    for (let child = 2 * hole + 1; child < size; child = 2 * hole + 1) {
      const left = times[child];
      const right = times[child + 1];
      if (left !== right) child += +(right < left);
      else if (child + 1 < size && alarms[child + 1].rank < alarms[child].rank) child++;
      const alarm = alarms[child];
      alarms[hole] = alarm;
      times[hole] = times[child];
      alarm.place = hole;
      hole = child;
    }
    return hole;
  }

  private rise(alarm: T, from: number): void {
    const { alarms, times } = this;
    const { at } = alarm;
    let hole = from;
    while (hole > 0) {
      const above = (hole - 1) >> 1;
      const time = times[above];
      if (time < at) break;
      const parent = alarms[above];
      if (time === at && parent.rank <= alarm.rank) break;
      alarms[hole] = parent;
      times[hole] = time;
      parent.place = hole;
      hole = above;
    }
    alarms[hole] = alarm;
    times[hole] = at;
    alarm.place = hole;
  }

  private grow(): void {
    const larger = new Float64Array(2 * this.times.length).fill(Number.POSITIVE_INFINITY);
    larger.set(this.times);
    this.times = larger;
  }
}
