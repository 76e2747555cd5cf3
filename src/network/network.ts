import { Subscription } from 'rxjs';
import { Emitter } from '../common/emitter.js';
import type { PortError } from '../common/errors.js';
import { Random } from '../common/random.js';
import type { Inlet } from '../node/inlet.js';
import { Node } from '../node/node.js';
import type { Transmitter } from '../node/transmitter.js';
import type { Scenario } from '../scenario/scenario.js';
import type { Clock } from '../time/clock.js';
import { WallClock } from '../time/wall-clock.js';
import { createSource } from '../traffic/sources.js';
import { Ledger } from './ledger.js';
import type { MessageOutcome } from './results.js';
import type { Wiring } from './wiring.js';

/** One direction of a link in a running network. */
export interface Direction {
  /** An index into the scenario's `links`. */
  readonly link: number;
  readonly from: string;
  readonly to: string;
  readonly transmitter: Transmitter;
}

/** All nodes of a scenario in one process, with their sources and accounts. Its owner moves the clock. */
export class Network {
  readonly clock: Clock;
  readonly nodes = new Map<string, Node>();
  /** In link order, forward before reverse. */
  readonly directions: readonly Direction[];
  readonly ledger: Ledger;
  readonly outcomes = new Emitter<MessageOutcome>();
  /** Ports that went down. */
  readonly failures = new Emitter<PortError>();
  private readonly subscriptions = new Subscription();

  constructor(
    readonly scenario: Scenario,
    readonly wiring: Wiring,
  ) {
    const { clock } = wiring;
    this.clock = clock;
    this.ledger = new Ledger(scenario, {
      warmup: scenario.warmup,
      duration: scenario.duration,
      wrapped: wiring.kind !== 'direct',
      lossy: clock instanceof WallClock || scenario.links.some((link) => link.faults),
      outcomes: this.outcomes,
    });
    for (const [name, ports] of wiring.ports) {
      this.nodes.set(name, new Node({ name, config: scenario, clock, ports, observer: this.ledger }));
    }
    this.directions = scenario.links.flatMap(({ between: [left, right] }, link) => [
      this.direction(link, left, right),
      this.direction(link, right, left),
    ]);
  }

  node(name: string): Node {
    return this.nodes.get(name) as Node;
  }

  /** Starts the sources, which stop by themselves at the scenario's duration. */
  start(onError: (error: unknown) => void): void {
    const { flows, seed, duration, slot } = this.scenario;
    for (const { id, name, route, source } of flows) {
      if (source === undefined) continue;
      const inlet = this.node(route[0]).inlets.get(id) as Inlet;
      const random = new Random(seed, 'flow', name);
      const payloads = createSource(source, {
        clock: this.clock,
        random,
        until: duration,
        slot,
        order: id,
        demand: inlet,
      });
      this.subscriptions.add(payloads.subscribe({ next: (payload) => inlet.submit(payload), error: onError }));
    }
  }

  /** Stops the nodes, gives the messages that are still open their outcome, and closes the ports. */
  async close(openMessages: 'lost' | 'pending'): Promise<void> {
    this.subscriptions.unsubscribe();
    for (const node of this.nodes.values()) node.close();
    try {
      this.ledger.close(openMessages);
      this.outcomes.complete();
    } finally {
      await this.wiring.close();
    }
  }

  private direction(link: number, from: string, to: string): Direction {
    const { transmitter } = this.node(from).neighbour(to);
    this.subscriptions.add(
      this.node(to)
        .neighbour(from)
        .port.events.subscribe((event) => {
          if (event.type === 'discarded') transmitter.queue.meter.discardedBytes += event.bytes.length;
          else if (event.type === 'down') this.failures.next(event.error);
        }),
    );
    return { link, from, to, transmitter };
  }
}
