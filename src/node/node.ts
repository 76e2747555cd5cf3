import { type Observable, Subscription } from 'rxjs';
import type { Port } from '../ports/port.js';
import { keepsMessageOrder } from '../scheduling/scheduler.js';
import type { Clock } from '../time/clock.js';
import { fixedGrid, type SlotGrid } from '../time/slot-grid.js';
import type { Frame } from '../wire/frame.js';
import type { WireFrame } from '../wire/message.js';
import type { FlowSpec, LinkSpec, NetworkConfig } from './config.js';
import { Inlet } from './inlet.js';
import { LaneState } from './lane.js';
import { LinkQueue } from './link-queue.js';
import type { NodeObserver } from './observer.js';
import { Reassembler } from './reassembler.js';
import { FrameRelay, MessageRelay, Outlet, type Route } from './routes.js';
import { atSlotEnd } from './slot-end.js';
import { Transmitter } from './transmitter.js';

export interface NodeOptions {
  readonly name: string;
  readonly config: NetworkConfig;
  readonly clock: Clock;
  /** The port to each neighbour. Closing them is the caller's job. */
  readonly ports: ReadonlyMap<string, Port<WireFrame>>;
  readonly observer: NodeObserver;
}

/** Whether a flow's messages are still in order after the first `hops` links of its route. */
export const arrivesInOrder = (config: NetworkConfig, flow: FlowSpec, hops: number = flow.hops.length): boolean =>
  flow.hops.slice(0, hops).every((hop) => keepsMessageOrder(config.links[hop.link].scheduler));

/** A node's end of one link. */
export interface Neighbour {
  readonly link: LinkSpec;
  readonly port: Port<WireFrame>;
  readonly transmitter: Transmitter;
  /** By flow number, for the flows that come from this neighbour. */
  readonly routes: Route[];
}

/**
 * One node, the same in simulation and on hardware: only its clock and its ports differ.
 *
 *     inlet: segment → leaky bucket ─┬→ link queue → transmitter → port
 *     port → end of slot → route ────┤
 *                                    └→ outlet: reassemble
 */
export class Node {
  readonly name: string;
  readonly neighbours = new Map<string, Neighbour>();
  /** By flow number, for the flows that start here and those that end here. */
  readonly inlets = new Map<number, Inlet>();
  readonly outlets = new Map<number, Outlet>();
  private readonly subscriptions = new Subscription();

  constructor(private readonly options: NodeOptions) {
    const { name, config, clock } = options;
    this.name = name;
    const grid = config.slot === undefined ? undefined : fixedGrid(config.slot);
    const flows = config.flows.filter((flow) => flow.route.includes(name));
    for (const link of config.links) {
      if (link.between.includes(name)) this.connect(link, flows, grid);
    }
    for (const flow of flows) {
      if (flow.route.at(-1) !== name) continue;
      const outlet = new Outlet(new Reassembler(arrivesInOrder(config, flow)), clock, options.observer);
      this.outlets.set(flow.id, outlet);
      this.neighbour(flow.hops[flow.hops.length - 1].from).routes[flow.id] = outlet;
    }
    for (const { transmitter } of this.neighbours.values()) {
      for (const lane of transmitter.queue.lanes) this.feed(transmitter, lane);
    }
  }

  neighbour(peer: string): Neighbour {
    return this.neighbours.get(peer) as Neighbour;
  }

  /** Wire bytes that wait in its buckets and queues. */
  get held(): number {
    let bytes = 0;
    for (const inlet of this.inlets.values()) bytes += inlet.held;
    for (const { transmitter } of this.neighbours.values()) bytes += transmitter.queue.waiting;
    return bytes;
  }

  close(): void {
    this.subscriptions.unsubscribe();
    for (const inlet of this.inlets.values()) inlet.close();
    for (const outlet of this.outlets.values()) outlet.messages.complete();
    for (const { transmitter } of this.neighbours.values()) transmitter.stop();
  }

  private connect(link: LinkSpec, flows: readonly FlowSpec[], grid: SlotGrid | undefined): void {
    const { name, config, clock, ports, observer } = this.options;
    const peer = link.between[link.between[0] === name ? 1 : 0];
    const port = ports.get(peer) as Port<WireFrame>;
    const lanes = flows
      .filter((flow) => flow.route[flow.route.indexOf(name) + 1] === peer)
      .map((flow, index) => new LaneState(index, flow, flow.route.indexOf(name)));
    const transmitter = new Transmitter(link, new LinkQueue(link, lanes, config, observer), port, clock, grid);
    const routes: Route[] = [];
    this.neighbours.set(peer, { link, port, transmitter, routes });
    const data = port.received as Observable<Frame>;
    const frames = grid ? data.pipe(atSlotEnd(link, grid, clock)) : data;
    this.subscriptions.add(
      frames.subscribe((frame) => {
        if (frame.payload.length <= config.mtu) routes[frame.flow]?.accept(frame);
      }),
    );
  }

  /** Gives an outgoing lane its input: the flow's source, or the link that the flow comes from. */
  private feed(transmitter: Transmitter, lane: LaneState): void {
    const { config, clock, observer } = this.options;
    const { flow, hop } = lane;
    if (hop === 0) {
      this.inlets.set(flow.id, new Inlet(transmitter, lane, clock, observer));
      return;
    }
    this.neighbour(flow.hops[hop - 1].from).routes[flow.id] =
      config.forwarding === 'frame'
        ? new FrameRelay(transmitter, lane)
        : new MessageRelay(transmitter, lane, new Reassembler(arrivesInOrder(config, flow, hop)), observer);
  }
}
