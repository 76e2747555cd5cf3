import { Observable } from 'rxjs';
import type { Random } from '../common/random.js';
import { type Clock, Phase } from '../time/clock.js';

/** Back-pressure from the node that a source feeds. */
export interface Demand {
  /** Whether a message of this size should be submitted now, to keep the flow busy without a drop. */
  wants(size: number): boolean;
  /** Fires when `wants` may have become true. */
  readonly changes: Observable<void>;
}

export interface SourceContext {
  readonly clock: Clock;
  /** The flow's own stream. */
  readonly random: Random;
  /** Nothing is submitted from this time on. */
  readonly until: number;
  readonly slot: number | undefined;
  /** The flow's place in the scenario, which orders the sources of one instant. */
  readonly order: number;
  readonly demand: Demand;
}

/** A source's messages, one at a time. */
export interface Timetable {
  /** Moves to the next message and gives its time in nanoseconds, or Infinity after the last. */
  advance(): number;
  /** The bytes of that message. */
  payload(): Uint8Array;
  close?(): void;
}

/** Emits each payload of a timetable at its time. */
export function play(open: () => Timetable, { clock, until, order }: SourceContext): Observable<Uint8Array> {
  return new Observable((subscriber) => {
    const timetable = open();
    const plan = (): void => {
      const at = Math.round(timetable.advance());
      if (at < until) alarm.set(at);
      else subscriber.complete();
    };
    const emit = (): void => {
      subscriber.next(timetable.payload());
      if (!subscriber.closed) plan();
    };
    const alarm = clock.alarm(emit, Phase.source, order);
    plan();
    return () => {
      alarm.cancel();
      timetable.close?.();
    };
  });
}
