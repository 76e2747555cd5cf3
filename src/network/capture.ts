import { type Observable, Subscription } from 'rxjs';
import type { Node } from '../node/node.js';
import { isMapping } from '../scenario/problem.js';
import type { Scenario } from '../scenario/scenario.js';
import type { Clock } from '../time/clock.js';
import { SimulatedClock } from '../time/simulated-clock.js';
import { PcapngWriter } from '../traces/pcapng-writer.js';
import { encodeFrame } from '../wire/encoder.js';

type Mapping = Readonly<Record<string, unknown>>;

export interface NetworkDocument extends Mapping {
  readonly links: readonly Mapping[];
  readonly flows: readonly Mapping[];
}

/** A scenario's document with routes made explicit, and without its sources and all that names a file or a device. */
export function networkDocument(scenario: Scenario): NetworkDocument | undefined {
  if (!isMapping(scenario.document)) return undefined;
  const document = scenario.document as NetworkDocument;
  return {
    ...document,
    links: document.links.map(({ ports, ...link }) => link),
    flows: document.flows.map(({ source, input, output, from, to, ...flow }, id) => ({
      ...flow,
      name: scenario.flows[id].name,
      route: scenario.flows[id].route,
    })),
  };
}

/**
 * Records, until it is closed, every frame on these nodes' links and every message submitted to them. A frame that
 * they send is stamped when it starts, and one from a node elsewhere when it has arrived.
 */
export function captureNodes(
  file: string,
  scenario: Scenario,
  nodes: Iterable<Node>,
  clock: Clock,
  fail: (error: unknown) => void,
): { close(): void } {
  const writer = new PcapngWriter(file, networkDocument(scenario));
  const here = new Map([...nodes].map((node) => [node.name, node]));
  const subscriptions = new Subscription();
  // In real time nothing waits in a buffer, so that a kill loses nothing.
  const eager = !(clock instanceof SimulatedClock);
  const record = <T>(events: Observable<T>, write: (event: T) => void): void => {
    const next = (event: T): void => {
      try {
        write(event);
        if (eager) writer.flush();
      } catch (error) {
        subscriptions.unsubscribe();
        fail(error);
      }
    };
    subscriptions.add(events.subscribe(next));
  };

  for (const { between } of scenario.links) {
    for (const [from, to] of [between, between.toReversed()]) {
      const sender = here.get(from)?.neighbour(to).transmitter;
      const receiver = here.get(to)?.neighbour(from).port;
      if (!sender && !receiver) continue;
      const flows = scenario.flows.filter(({ hops }) => hops.some((hop) => hop.from === from && hop.to === to));
      const link = writer.addLink(`${from} > ${to}`, flows);
      if (sender)
        record(sender.transmissions, ({ frame, start }) => writer.frame(link, Math.round(start), encodeFrame(frame)));
      else if (receiver) record(receiver.received, (frame) => writer.frame(link, clock.nanos(), encodeFrame(frame)));
    }
  }
  for (const node of here.values()) {
    for (const [flow, inlet] of node.inlets) {
      record(inlet.submissions, ({ payload }) => writer.submission(flow, clock.nanos(), payload));
    }
  }
  writer.flush();
  return {
    close(): void {
      subscriptions.unsubscribe();
      writer.close();
    },
  };
}
