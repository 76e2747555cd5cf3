import { Observable, type Subscriber } from 'rxjs';
import { type Alarm, Phase } from '../time/clock.js';
import { syntheticPayload } from './payloads.js';
import type { SourceContext } from './source.js';

/** A source's messages, one at a time. */
export interface Timetable {
  /** Moves to the next message and gives its time in nanoseconds, or Infinity after the last. */
  advance(): number;
  /** The bytes of that message. */
  size(): number;
}

/** Among many flows, each visit to a timetable misses the cache, so this many messages are drawn at once. */
const BATCH = 16;
/** The size that stands for the end of the source. */
const END = -1;

class Player {
  readonly alarm: Alarm;
  /** The time and the size of each message that has been drawn. */
  private readonly drawn: number[] = new Array(2 * BATCH).fill(Number.NaN);
  private next = 2 * BATCH;
  private variant: number;

  constructor(
    private readonly subscriber: Subscriber<Uint8Array>,
    private readonly timetable: Timetable,
    private readonly context: SourceContext,
  ) {
    this.variant = context.order;
    this.alarm = context.clock.alarm(() => this.emit(), Phase.source, context.order);
  }

  plan(): void {
    if (this.next === this.drawn.length) this.draw();
    if (this.drawn[this.next + 1] === END) this.subscriber.complete();
    else this.alarm.set(this.drawn[this.next]);
  }

  private emit(): void {
    const size = this.drawn[this.next + 1] | 0;
    this.next += 2;
    this.subscriber.next(syntheticPayload(size, this.variant++));
    if (!this.subscriber.closed) this.plan();
  }

  private draw(): void {
    const { drawn, timetable } = this;
    this.next = 0;
    for (let index = 0; index < drawn.length; index += 2) {
      drawn[index] = Math.round(timetable.advance());
      drawn[index + 1] = drawn[index] < this.context.until ? timetable.size() : END;
      if (drawn[index + 1] === END) return;
    }
  }
}

/** Emits a synthetic payload for each message of a timetable, at its time. */
export function play(open: () => Timetable, context: SourceContext): Observable<Uint8Array> {
  return new Observable((subscriber) => {
    const player = new Player(subscriber, open(), context);
    player.plan();
    return () => player.alarm.cancel();
  });
}
