import type { Alarm } from './clock.js';

/** Above every explicit `order`. */
const FIRST_IMPLICIT_ORDER = 2 ** 24;

export class Entry implements Alarm {
  at = Number.NaN;
  /** Its place in the heap, or -1. */
  index = -1;

  constructor(
    private readonly agenda: Agenda,
    readonly action: () => void,
    readonly rank: number,
  ) {}

  get armed(): boolean {
    return this.index >= 0;
  }

  set(at: number): void {
    if (this.index >= 0) this.agenda.remove(this);
    this.at = at;
    this.agenda.insert(this);
  }

  cancel(): void {
    if (this.index >= 0) this.agenda.remove(this);
  }
}

const before = (a: Entry, b: Entry): boolean => a.at < b.at || (a.at === b.at && a.rank < b.rank);

/** The armed alarms of a clock, in a binary heap. */
export class Agenda {
  private readonly heap: Entry[] = [];
  /** A ringing alarm leaves the root empty: it mostly sets an alarm that is due soon, which then barely moves. */
  private rootVacant = false;
  private made = 0;

  /** `changed` tells a wall clock that its next wake-up may have moved. */
  constructor(private readonly changed?: () => void) {}

  alarm(action: () => void, phase: number, order: number = FIRST_IMPLICIT_ORDER + this.made++): Alarm {
    return new Entry(this, action, phase + order);
  }

  first(): Entry | undefined {
    if (this.rootVacant) this.fillRoot();
    return this.heap.length > 0 ? this.heap[0] : undefined;
  }

  /** Rings the entry that `first` has just returned. */
  ring(entry: Entry): void {
    entry.index = -1;
    this.rootVacant = true;
    entry.action();
  }

  insert(entry: Entry): void {
    if (this.rootVacant) {
      this.rootVacant = false;
      this.sink(entry, 0);
    } else {
      this.rise(entry, this.heap.push(entry) - 1);
    }
    this.changed?.();
  }

  remove(entry: Entry): void {
    if (this.rootVacant) this.fillRoot();
    const last = this.heap.pop() as Entry;
    if (last !== entry) {
      this.rise(last, entry.index);
      this.sink(last, last.index);
    }
    entry.index = -1;
    this.changed?.();
  }

  private fillRoot(): void {
    this.rootVacant = false;
    const last = this.heap.pop() as Entry;
    if (this.heap.length > 0) this.sink(last, 0);
  }

  private rise(entry: Entry, from: number): void {
    const heap = this.heap;
    let hole = from;
    while (hole > 0) {
      const parent = heap[(hole - 1) >> 1];
      if (!before(entry, parent)) break;
      heap[hole] = parent;
      parent.index = hole;
      hole = (hole - 1) >> 1;
    }
    heap[hole] = entry;
    entry.index = hole;
  }

  private sink(entry: Entry, from: number): void {
    const heap = this.heap;
    const size = heap.length;
    let hole = from;
    for (let child = 2 * hole + 1; child < size; child = 2 * hole + 1) {
      if (child + 1 < size && before(heap[child + 1], heap[child])) child++;
      const next = heap[child];
      if (!before(next, entry)) break;
      heap[hole] = next;
      next.index = hole;
      hole = child;
    }
    heap[hole] = entry;
    entry.index = hole;
  }
}
