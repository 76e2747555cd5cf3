import { Deque } from '../common/deque.js';
import { createScheduler } from '../scheduling/create.js';
import type { Scheduler } from '../scheduling/scheduler.js';
import { frameCost } from '../wire/cost.js';
import { Frame } from '../wire/frame.js';
import type { LinkSpec, NetworkConfig } from './config.js';
import type { LaneState } from './lane.js';
import { LinkMeter } from './link-meter.js';
import type { NodeObserver } from './observer.js';

/** The buffers and the scheduler of one link direction. The transmitter decides when to draw from it. */
export class LinkQueue {
  readonly meter = new LinkMeter();
  readonly scheduler: Scheduler;
  /** Wire bytes of all lanes that have not started yet. */
  waiting = 0;
  /** The lane of the frame on the line. Its other fields are copied too, as a `direct` port hands the object on. */
  sendingLane: LaneState | undefined = undefined;
  private sending: Frame | undefined = undefined;
  private sendingCost = 0;
  /** Frames that wait for a slot boundary to enter the scheduler. */
  private readonly early = new Deque<Frame>();
  /** Whether a message that came in one frame leaves in one. */
  private readonly keepsFrames: boolean;
  /** The last time that the scheduler was told. */
  private time = 0;

  constructor(
    private readonly link: LinkSpec,
    readonly lanes: readonly LaneState[],
    config: NetworkConfig,
    private readonly observer: NodeObserver,
  ) {
    this.keepsFrames = link.scheduler.type !== 'fifo-rr' && link.scheduler.type !== 'custom';
    this.scheduler = createScheduler(link.scheduler, {
      rate: link.capacity,
      controlRate: link.control?.rate,
      slot: config.slot,
      tariff: link.tariff,
      lanes: lanes.map(({ flow, hop }) => ({
        name: flow.name,
        weight: flow.hops[hop].weight,
        priority: flow.priority,
        reservedRate: flow.bucket?.rate,
        inboundDelay: hop > 0 ? config.links[flow.hops[hop - 1].link].propagation : undefined,
      })),
      split: (frame, payloadBytes) => this.split(frame, payloadBytes),
      join: (head, tail) => this.join(head, tail),
    });
  }

  /** Takes a frame if its lane has room. */
  offer(frame: Frame, lane: LaneState, now: number): boolean {
    if (frame.offset > 0 && frame.seq === lane.overflowed) return false;
    const cost = frameCost(this.link.tariff, frame.payload.length);
    if (lane.backlog + cost > this.link.buffer) {
      lane.overflowed = frame.seq;
      this.observer.dropped(frame, lane.hop);
      return false;
    }
    if (frame.offset === 0) lane.overflowed = -1;
    frame.lane = lane.index;
    frame.cost = cost;
    this.charge(lane, cost);
    if (this.link.tariff.slotted) this.early.push(frame);
    else this.enter(frame, lane, now);
    return true;
  }

  /** Lets in the frames that came since the last slot boundary. */
  openSlot(now: number): void {
    while (this.early.length > 0) {
      const frame = this.early.shift() as Frame;
      this.enter(frame, this.lanes[frame.lane], now);
    }
  }

  /** The scheduler's choice. The frame counts against its buffer until `finish`. */
  take(now: number): Frame | undefined {
    const frame = this.scheduler.dequeue(this.advance(now));
    if (frame === undefined) return undefined;
    this.sending = frame;
    this.sendingLane = this.lanes[frame.lane];
    this.sendingCost = frame.cost;
    this.waiting -= frame.cost;
    return frame;
  }

  finish(at: number): void {
    const frame = this.sending as Frame;
    const lane = this.sendingLane as LaneState;
    const now = this.advance(at);
    this.sending = this.sendingLane = undefined;
    lane.backlog -= this.sendingCost;
    this.meter.count(this.isWhole(frame) ? -1 : lane.countPiece(frame.seq, -frame.payload.length), now);
    this.scheduler.finished?.(frame, now);
    lane.freed?.next();
  }

  /** A host that runs late can report things out of order, but a scheduler's time must not run backwards. */
  advance(now: number): number {
    if (now > this.time) this.time = now;
    return this.time;
  }

  private enter(frame: Frame, lane: LaneState, at: number): void {
    const now = this.advance(at);
    if (this.scheduler.admit !== undefined && this.blocks(frame, lane, now)) {
      this.charge(lane, -frame.cost);
      lane.freed?.next();
      return;
    }
    this.meter.count(this.isWhole(frame) ? 1 : lane.countPiece(frame.seq, frame.payload.length), now);
    this.scheduler.enqueue(frame, now);
  }

  private blocks(frame: Frame, lane: LaneState, now: number): boolean {
    if (frame.offset > 0) return frame.seq === lane.blocked;
    const admitted = this.scheduler.admit?.(frame, now);
    lane.blocked = admitted ? -1 : frame.seq;
    if (!admitted) this.observer.dropped(frame, lane.hop);
    return !admitted;
  }

  private isWhole(frame: Frame): boolean {
    return frame.offset === 0 && frame.last && this.keepsFrames;
  }

  private charge(lane: LaneState, cost: number): void {
    this.waiting += cost;
    lane.backlog += cost;
    if (lane.backlog > lane.maxBacklog) lane.maxBacklog = lane.backlog;
  }

  private split(frame: Frame, payloadBytes: number): readonly [Frame, Frame] {
    const head = this.piece(frame, 0, false, frame.payload.subarray(0, payloadBytes));
    const tail = this.piece(frame, payloadBytes, frame.last, frame.payload.subarray(payloadBytes));
    this.charge(this.lanes[frame.lane], head.cost + tail.cost - frame.cost);
    return [head, tail];
  }

  private join(head: Frame, tail: Frame): Frame {
    const payload = new Uint8Array(head.payload.length + tail.payload.length);
    payload.set(head.payload);
    payload.set(tail.payload, head.payload.length);
    const joined = this.piece(head, 0, tail.last, payload);
    this.charge(this.lanes[head.lane], joined.cost - head.cost - tail.cost);
    return joined;
  }

  private piece(of: Frame, skipped: number, last: boolean, payload: Uint8Array): Frame {
    const piece = new Frame(of.flow, of.seq, of.offset + skipped, last, payload, of.stamp);
    piece.lane = of.lane;
    piece.cost = frameCost(this.link.tariff, payload.length);
    return piece;
  }
}
