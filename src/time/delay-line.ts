import { Deque } from '../common/deque.js';
import { type Alarm, type Clock, Phase } from './clock.js';

/** Hands items on at given times, in the order in which they came. */
export class DelayLine<T> {
  private readonly alarm: Alarm;
  /** The next item has a field of its own because a line seldom holds more than one. */
  private head: T | undefined = undefined;
  private readonly rest = new Deque<{ item: T; at: number }>();

  constructor(clock: Clock, deliver: (item: T) => void, phase: number = Phase.arrival) {
    this.alarm = clock.alarm(() => {
      const item = this.head as T;
      const next = this.rest.shift();
      this.head = next?.item;
      if (next) this.alarm.set(next.at);
      deliver(item);
    }, phase);
  }

  get empty(): boolean {
    return this.head === undefined;
  }

  push(item: T, at: number): void {
    if (this.head === undefined) {
      this.head = item;
      this.alarm.set(at);
    } else {
      this.rest.push({ item, at });
    }
  }

  clear(): void {
    this.alarm.cancel();
    this.head = undefined;
    while (this.rest.shift());
  }
}
