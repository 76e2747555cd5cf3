import type { FlowSpec, Hop, LinkSpec } from '../../node/config.js';
import type { NodeSpec, Scenario } from '../../scenario/scenario.js';
import { keepsMessageOrder } from '../../scheduling/scheduler.js';
import { frameCost, fullFrameCost, messageCost } from '../../wire/cost.js';
import { type Conformance, conformanceOf, releaseTime, sizesOf } from './conformance.js';
import { type Envelope, envelopeOf, jittered, UNKNOWN } from './envelope.js';
import type { Guarantee } from './guarantee.js';

/** Buckets and links round their times to nanoseconds. */
export const ROUNDING = 1e-9;

/** One direction of a link. In this folder times are seconds and sizes wire bytes. */
export interface Queue {
  readonly link: LinkSpec;
  readonly from: string;
  readonly to: string;
  /** The scheduler sees a steady server of this rate, which control frames can put off by `control`. */
  readonly rate: number;
  readonly control: number;
  readonly slot: number | undefined;
  readonly propagation: number;
  /** The most that adapters and main loops add to a hop. It varies from frame to frame. */
  readonly latency: number;
  /** Why it promises nothing, whatever its traffic. */
  readonly obstacle: string | undefined;
  readonly lanes: Lane[];
}

/** A flow at one of its hops. Sizes are at the flow's tariff, except in `offered`. */
export interface Lane {
  readonly flow: Flow;
  readonly hop: number;
  readonly queue: Queue;
  readonly weight: number;
  /** The most that the link charges for each byte that the bucket charges. */
  readonly scale: number;
  /** The longest wait for a slot boundary, and how much that wait can vary. */
  readonly alignment: number;
  readonly alignmentJitter: number;
  /** Whether this hop or an earlier one has an obstacle. */
  readonly obstructed: boolean;
  /** The traffic that reaches the node. The analysis tightens this and the fields below it. */
  arrivals: Envelope;
  /** Stop-and-go only: the traffic that the periods release, if it is known from the hop before. */
  batches: Envelope | undefined;
  /** The traffic as the scheduler sees it, at the link's tariff. */
  offered: Envelope;
  /** Each holds by itself. The discipline's own comes first. */
  guarantees: readonly Guarantee[];
  /** From reaching the node until leaving the link. */
  delay: number;
}

export interface Flow {
  readonly spec: FlowSpec;
  readonly lanes: Lane[];
  readonly conformance: Conformance | undefined;
  /** The costs of its largest and smallest frames. */
  readonly frame: number;
  readonly smallestFrame: number;
  /** With `forwarding: message`, if messages can have several frames: their largest cost and time in the bucket. */
  readonly held: { readonly bytes: number; readonly spread: number } | undefined;
  /** Whether its frames leave every hop in the order in which they came. */
  readonly inOrder: boolean;
  /** Whether all nodes read one clock. */
  readonly inStep: boolean;
}

export interface Model {
  readonly scenario: Scenario;
  readonly flows: readonly Flow[];
  readonly queues: readonly Queue[];
}

export const queueName = ({ from, to }: { from: string; to: string }): string => `${from} → ${to}`;

interface Clocks {
  readonly nodes: ReadonlyMap<string, NodeSpec>;
  /** Whether all nodes read one clock. */
  readonly inStep: boolean;
  /** Whether the nodes watch their links with heartbeats, even in a simulation. */
  readonly watchful: boolean;
}

const driftOf = (node: NodeSpec | undefined): number => Math.abs(node?.clock?.drift ?? 0);

function obstacleAt({ scheduler, arq, faults }: LinkSpec, name: string, watchful: boolean): string | undefined {
  if (scheduler.type === 'custom') return `nothing is known of the discipline ${scheduler.name} on ${name}`;
  if (scheduler.type === 'fifo-rr') {
    return `fifo-rr on ${name} cuts frames at its quanta, so they can cost more than the buckets charged`;
  }
  if (arq) return `arq on ${name} can stall on its window and resend frames`;
  const goesDown = watchful && (faults?.outages?.length || faults?.bursts);
  return goesDown ? `the faults of ${name} can take it down, and it then holds its frames` : undefined;
}

function createQueue(scenario: Scenario, { link: index, from, to }: Hop, { nodes, watchful }: Clocks): Queue {
  const link = scenario.links[index];
  // Slots follow the clock of the first node.
  const slotDrift = scenario.slot === undefined ? 0 : driftOf(scenario.nodes[0]);
  const capacity = link.capacity * (1 - driftOf(nodes.get(from)) - slotDrift);
  const { burst = 0, rate = 0 } = link.control ?? {};
  // A control frame that waits for a data frame to end comes closer to the next one.
  const controlBurst = burst + (rate * fullFrameCost(link.tariff)) / capacity;
  const processing = (nodes.get(from)?.latency ?? 0) + (nodes.get(to)?.latency ?? 0);
  const latency = (link.faults?.batching ?? 0) + (nodes.get(to)?.board?.tick ?? 0) + processing;
  return {
    link,
    from,
    to,
    rate: capacity - rate,
    control: rate < capacity ? controlBurst / (capacity - rate) : Infinity,
    slot: scenario.slot === undefined ? undefined : scenario.slot / 1e9,
    propagation: link.propagation / 1e9,
    latency: latency / 1e9,
    obstacle:
      rate < capacity
        ? obstacleAt(link, queueName({ from, to }), watchful)
        : `control frames can fill ${queueName({ from, to })}`,
    lanes: [],
  };
}

/** A frame may cost more than the bucket's burst, if the source can make one: it then leaves a debt. */
function largestFrame(spec: FlowSpec): number {
  const { bucket, tariff } = spec;
  const full = fullFrameCost(tariff);
  if (!bucket || bucket.burst >= full || tariff.slotted) return full;
  if (bucket.excess === 'drop') return bucket.burst;
  return Math.max(bucket.burst, frameCost(tariff, Math.min(tariff.mtu, sizesOf(spec).largest)));
}

function heldAtRelays(spec: FlowSpec, conformance: Conformance | undefined): Flow['held'] {
  const { bucket, tariff } = spec;
  const { largest } = sizesOf(spec);
  if (largest <= tariff.mtu || spec.hops.length === 1) return undefined;
  if (!bucket || !conformance) return { bytes: Infinity, spread: Infinity };
  const cost = largest === Infinity ? Infinity : messageCost(tariff, largest);
  if (conformance.wait === 0) return { bytes: Math.min(cost, Math.max(bucket.burst, largestFrame(spec))), spread: 0 };
  if (bucket.excess === 'delay') {
    return { bytes: cost, spread: Math.min(conformance.wait, releaseTime(spec, bucket, largest)) };
  }
  const bytes = Math.min(cost, bucket.burst);
  return { bytes, spread: bucket.peak === undefined ? 0 : bytes / bucket.peak + ROUNDING };
}

function released({ spec: { bucket }, frame }: Flow, drift: number): Envelope {
  if (!bucket) return UNKNOWN;
  const lines = [{ burst: Math.max(bucket.burst, frame), rate: bucket.rate * (1 + drift) }];
  if (bucket.peak !== undefined) lines.push({ burst: frame, rate: bucket.peak * (1 + drift) });
  return jittered(envelopeOf(lines), ROUNDING);
}

/** A frame from a link that shares this node's boundaries comes at a fixed point of the slot; others come at any. */
function alignmentAfter(before: Queue | undefined, slot: number | undefined, inStep: boolean): [number, number] {
  if (slot === undefined) return [0, 0];
  if (!before || before.latency > 0 || !inStep) return [slot / 1e9, slot / 1e9];
  return [((slot - (before.link.propagation % slot)) % slot) / 1e9, 0];
}

/** Sorts a scenario's flows into the queues that they cross. Only the first hops' arrivals are known yet. */
export function createModel(scenario: Scenario): Model {
  const nodes = new Map(scenario.nodes.map((node) => [node.name, node]));
  const inStep = scenario.nodes.every(({ clock, board }) => !clock && !board);
  const clocks = { nodes, inStep, watchful: !inStep || scenario.links.some(({ arq }) => arq) };
  const queues = new Map<number, Queue>();
  const queueOf = (hop: Hop): Queue => {
    const key = 2 * hop.link + (scenario.links[hop.link].between[0] === hop.from ? 0 : 1);
    const queue = queues.get(key) ?? createQueue(scenario, hop, clocks);
    queues.set(key, queue);
    return queue;
  };
  const flows = scenario.flows.map((spec) => {
    const conformance = spec.bucket && conformanceOf(spec, spec.bucket, scenario);
    const flow: Flow = {
      spec,
      lanes: [],
      conformance,
      frame: largestFrame(spec),
      smallestFrame: frameCost(spec.tariff, sizesOf(spec).smallestPiece),
      held: scenario.forwarding === 'message' ? heldAtRelays(spec, conformance) : undefined,
      inOrder: spec.hops.every(({ link }) => keepsMessageOrder(scenario.links[link].scheduler)),
      inStep,
    };
    for (const [hop, step] of spec.hops.entries()) {
      const queue = queueOf(step);
      const [alignment, alignmentJitter] = alignmentAfter(flow.lanes.at(-1)?.queue, scenario.slot, inStep);
      const lane: Lane = {
        flow,
        hop,
        queue,
        weight: step.weight,
        scale: fullFrameCost(queue.link.tariff) / fullFrameCost(spec.tariff),
        alignment,
        alignmentJitter,
        obstructed: queue.obstacle !== undefined || flow.lanes.at(-1)?.obstructed === true,
        arrivals: hop === 0 ? released(flow, driftOf(nodes.get(step.from))) : UNKNOWN,
        batches: undefined,
        offered: UNKNOWN,
        guarantees: [],
        delay: Infinity,
      };
      flow.lanes.push(lane);
      queue.lanes.push(lane);
    }
    return flow;
  });
  return { scenario, flows, queues: [...queues].sort(([a], [b]) => a - b).map(([, queue]) => queue) };
}
