import type { Frame } from '../wire/frame.js';
import { GpsVirtualTime } from './gps-virtual-time.js';
import type { Scheduler, SchedulerContext } from './scheduler.js';
import { TagHeap } from './tag-heap.js';
import { TaggedQueues } from './tagged-queues.js';

/** Packet-by-packet GPS (Parekh 1.5): of the frames here, the one that the fluid system finishes first. */
export class Pgps implements Scheduler {
  private readonly fluid: GpsVirtualTime;
  private readonly queues: TaggedQueues;
  private readonly backlogged: TagHeap;

  constructor(context: SchedulerContext) {
    this.fluid = new GpsVirtualTime(context);
    this.queues = new TaggedQueues(context.lanes.length);
    this.backlogged = new TagHeap(this.fluid.tolerances);
  }

  enqueue(frame: Frame, now: number): void {
    const { fluid, queues } = this;
    fluid.advance(now);
    if (queues.pushTagged(frame, fluid.lanes, fluid.add(frame))) {
      this.backlogged.push(frame.lane, queues.tags, queues.firstTagAt(frame.lane));
    }
  }

  dequeue(): Frame | undefined {
    return this.queues.shiftSmallest(this.backlogged);
  }

  pause(now: number): void {
    this.fluid.pause(now);
  }

  resume(now: number): void {
    this.fluid.resume(now);
  }
}
