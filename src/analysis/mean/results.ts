import type { Moments } from './distribution.js';

export type ModelName =
  | 'M/M/1'
  | 'M/D/1'
  | 'M/G/1'
  | 'M/G/1 LCFS'
  | 'discrete-time FCFS'
  | 'non-preemptive priority'
  | 'discrete-time priority'
  | 'go-back-N'
  | 'Yates round robin'
  | 'Yates LCFS'
  | 'Yates blocking queue'
  | 'Laevens round robin'
  | 'Doshi-Rege FIFO-RR'
  | 'processor sharing'
  | 'no queue'
  | 'product-form network'
  | 'Kleinrock approximation';

/** How far a figure can be trusted. */
export interface Verdict {
  /** Null if none fits. */
  readonly model: ModelName | null;
  /** True if the means are the steady state of the simulated nodes themselves. */
  readonly exact: boolean;
  /** What the model assumes and the scenario does not meet. */
  readonly approximations: readonly string[];
  /** Why there is no number. */
  readonly reason: string | null;
}

export interface FlowAnalysis extends Verdict {
  readonly name: string;
  /** From submission to delivery, as `run` counts it. Few models give the variance. */
  readonly delay: { readonly mean: number | null; readonly variance: number | null };
  /** The share of its messages that `maxMessages` turns away, where that is set. */
  readonly blocking?: number;
  /** True if its exact mean is beyond its deadline, or its messages pile up. False promises nothing. */
  readonly missesDeadline: boolean;
}

/** What some models know of one flow on one link. */
export interface FlowDetails {
  /** The chances of 0, 1, 2, … of its messages in the queue. */
  readonly messageDistribution?: readonly number[];
  /** A bound on the chance of more than one. */
  readonly severalMessagesBound?: number;
  /** For each phase of a `phase-type` size: the messages that are in it, and the wait of those that begin in it. */
  readonly types?: readonly { readonly meanMessages: number; readonly meanWait: number }[];
}

/** What some models know of a link. */
export interface LinkDetails {
  /** The chances of 0, 1, 2, … messages in the queue. */
  readonly messageDistribution?: readonly number[];
  /** The same for message groups, with the chance that one holds several messages, and a bound on that. */
  readonly groups?: {
    readonly distribution: readonly number[];
    readonly mixedProbability: number;
    readonly mixedBound: number;
  };
  readonly busyPeriod?: Moments;
  /** The stay of a message by its length. `given` is its stay if it finds the queue of the option `found`. */
  readonly byLength?: readonly (Moments & { readonly frames: number; readonly given?: Moments })[];
  readonly blocking?: number;
  /** The load that each port of an input-buffered switch could carry with these lengths. */
  readonly switchThroughput?: { readonly rr: number; readonly fcfs: number };
  readonly firstStage?: {
    readonly load: number;
    readonly meanMessages: number;
    readonly wait: { readonly mean: number; readonly p50: number; readonly p95: number; readonly p99: number };
  };
  readonly roundRobinStage?: {
    readonly meanMessages: number;
    readonly meanStay: number;
    readonly meanCycle: number | null;
  };
}

/** One direction of a link that carries a flow. */
export interface LinkAnalysis extends Verdict, LinkDetails {
  readonly from: string;
  readonly to: string;
  /** What is offered, as a share of the capacity. Null if a source has no known mean rate. */
  readonly load: number | null;
  /** In the scheduler or on the line. */
  readonly meanMessages: number | null;
  /** A stay lasts from entering the scheduler to leaving the line. */
  readonly flows: readonly (FlowDetails & {
    readonly name: string;
    readonly meanMessages: number | null;
    readonly meanStay: number | null;
  })[];
}

/** What `slotwire analyze --json` prints. Times are seconds. */
export interface Analysis {
  /** False if a flow is known to miss its deadline. */
  readonly ok: boolean;
  readonly flows: readonly FlowAnalysis[];
  readonly links: readonly LinkAnalysis[];
}

export interface AnalysisOptions {
  /** The message lengths, in frames, for `byLength`. By default 1, 2, 5, 10 and 20. */
  readonly lengths?: readonly number[];
  /** The frames that each message in the queue has left, for `byLength[].given`. */
  readonly found?: readonly number[];
}
