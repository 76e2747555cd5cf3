import { type Alarm, type Clock, Phase } from './clock.js';

/** Hands items on at given times, in the order in which they came. */
export class DelayLine<T> {
  private readonly alarm: Alarm;
  /** A ring of its own, since a `Deque` would allocate for every time. Its size is a power of two. */
  private items: (T | undefined)[] = [undefined];
  private times: number[] = [Number.NaN];
  private head = 0;
  private length = 0;

  constructor(clock: Clock, deliver: (item: T) => void, phase: number = Phase.arrival) {
    this.alarm = clock.alarm(() => {
      const { items, head } = this;
      const item = items[head] as T;
      items[head] = undefined;
      this.head = (head + 1) & (items.length - 1);
      if (--this.length > 0) this.alarm.set(this.times[this.head]);
      deliver(item);
    }, phase);
  }

  get empty(): boolean {
    return this.length === 0;
  }

  push(item: T, at: number): void {
    if (this.length === this.items.length) this.grow();
    const tail = (this.head + this.length) & (this.items.length - 1);
    this.items[tail] = item;
    if (this.length++ === 0) this.alarm.set(at);
    else this.times[tail] = at;
  }

  clear(): void {
    this.alarm.cancel();
    this.items.fill(undefined);
    this.length = 0;
  }

  /** A full ring followed by a copy of itself holds the same items from `head` on. */
  private grow(): void {
    const { items, head, length } = this;
    this.items = items
      .concat(items)
      .fill(undefined, 0, head)
      .fill(undefined, head + length);
    this.times = this.times.concat(this.times);
  }
}
