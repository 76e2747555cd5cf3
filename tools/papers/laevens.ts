// Times are slots.
import {
  mixPhaseTypes,
  type PhaseType,
  phaseTypeOf,
  phaseTypeRoundRobin,
  switchThroughput,
} from '../../src/analysis/mean/index.js';
import { slottedFcfsMessages } from '../../src/analysis/mean/laevens.js';
import { phaseTypeMoments } from '../../src/analysis/mean/phase-type.js';
import { average, delays, type Experiment, example, type Figure, simulate, type Trial, totals } from './experiment.js';

const unit = 1e-3;
const geometric = (mean: number): PhaseType => ({ initial: [1], transitions: [[1 - 1 / mean]] });

/** The lengths of example 1, each with the mean 10. */
export const CASES = {
  D: phaseTypeOf([[10, 1]]),
  C: {
    initial: [1, 0],
    transitions: [
      [0.8, 0.2],
      [0, 0.8],
    ],
  },
  G: geometric(10),
  M: mixPhaseTypes([
    [1, geometric(5)],
    [1, geometric(15)],
  ]),
} as const;

type Case = keyof typeof CASES;

const PUBLISHED: Readonly<Record<Case, { at80: string; rr: string; fcfs: string }>> = {
  D: { at80: '3.76†', rr: '0.5065', fcfs: '0.5858' },
  C: { at80: '3.8092†', rr: '0.5064', fcfs: '0.5445' },
  G: { at80: '3.84†', rr: '0.5064', fcfs: '0.5064' },
  M: { at80: '3.8574†', rr: '0.5064', fcfs: '0.4772' },
};

const poisson = (mean: number): { mean: number; variance: number } => ({ mean, variance: mean });
const source = (rate: number, length: PhaseType): object => ({
  type: 'poisson',
  rate: `${rate / unit}/s`,
  size: { type: 'phase-type', ...length, unit: '1B' },
});

async function contents(name: Case, load: number, trial: Trial, seconds: number): Promise<number[]> {
  const scenario = example('laevens-phase-type', {
    set: { warmup: '3s', 'flows.0.source': source(load / 10, CASES[name]) },
  });
  return (await totals(scenario, trial, seconds)).map(({ links }) => links[0].meanMessages as number);
}

export const meanContents =
  (name: Case, load: 0.5 | 0.8): Experiment =>
  async (trial) => [
    {
      what: `${name}: mean messages at load ${load}`,
      published: load === 0.5 ? '0.975†' : PUBLISHED[name].at80,
      computed: phaseTypeRoundRobin({ arrivals: poisson(load / 10), length: CASES[name] }).messages,
      samples: await contents(name, load, trial, load === 0.5 ? 100 : 125),
    },
  ];

/** Table 1. A switch saturates at the load at which its queues hold one message on average. */
export const switchLimit =
  (name: Case, discipline: 'rr' | 'fcfs'): Experiment =>
  async (trial) => {
    const limit = switchThroughput(CASES[name], discipline);
    const scheduler = trial.scheduler ?? (discipline === 'fcfs' ? { type: 'fcfs' } : undefined);
    const arrivals = poisson(limit / 10);
    return [
      {
        what: `${name}: switch limit under ${discipline.toUpperCase()}`,
        published: PUBLISHED[name][discipline],
        computed: limit,
      },
      {
        what: '  mean messages at that load',
        published: '1',
        computed:
          discipline === 'rr'
            ? phaseTypeRoundRobin({ arrivals, length: CASES[name] }).messages
            : slottedFcfsMessages(arrivals, phaseTypeMoments(CASES[name])),
        samples: await contents(name, limit, { ...trial, scheduler }, 60),
      },
    ];
  };

/** Example 2 in kind: the wait by type. The types are short, so that it matters where a new message joins the round. */
export const waitByType: Experiment = async (trial) => {
  const types = [1.5, 6].map((mean) => ({ mean, rate: 0.08, length: geometric(mean) }));
  const flows = types.map(({ rate, length }, type) => ({
    name: `type${type}`,
    route: ['a', 'b'],
    source: source(rate, length),
  }));
  const runs = await simulate(example('laevens-phase-type', { set: { warmup: '1s', flows } }), trial, {
    seconds: 100,
    unit,
  });
  const computed = phaseTypeRoundRobin({
    arrivals: poisson(0.16),
    length: mixPhaseTypes(types.map(({ rate, length }) => [rate, length])),
  });
  // The paper counts from the boundary after an arrival.
  return types.map(
    ({ mean }, type): Figure => ({
      what: `mean wait of the type with mean length ${mean}`,
      computed: computed.types[type].wait,
      samples: runs.map((run) => average(delays(run, ({ flow }) => flow === flows[type].name)) - 0.5 - mean),
    }),
  );
};
