// Times are milliseconds, and a byte takes one.
import {
  goBackN,
  jacksonNetwork,
  kleinrock,
  md1,
  mg1,
  mm1,
  mmm,
  nonPreemptivePriority,
} from '../../src/analysis/mean/index.js';
import { parseScenario } from '../../src/scenario/load.js';
import { average, delays, type Experiment, example, type Figure, type Run, simulate } from './experiment.js';

const unit = 1e-3;
const URGENT = { rate: 0.025, service: { mean: 10, variance: 0 } };
const BULK = { rate: 0.015, service: { mean: 30, variance: 900 } };

const meanDelays = (runs: readonly Run[], name: string): number[] =>
  runs.map((run) => average(delays(run, ({ flow }) => flow === name)));

/** Frames of 10 bytes leave FCFS as it is, and let any other discipline show. */
function fcfsLink(sources: readonly { rate: number; size: unknown }[]) {
  const flows = sources.map(({ rate, size }, id) => ({
    name: `flow${id}`,
    route: ['a', 'b'],
    source: { type: 'poisson', rate: `${rate / unit}/s`, size },
  }));
  return example('delay-models-priority', { scheduler: 'fcfs', set: { flows, mtu: '10B' } });
}

export const exponentialService: Experiment = async (trial) => {
  const scenario = fcfsLink([{ rate: 0.02, size: { type: 'exponential', mean: '30B' } }]);
  const runs = await simulate(scenario, trial, { seconds: 600, unit });
  const { delay, messages, wait } = mm1({ rate: 0.02, meanService: 30 });
  return [
    { what: 'M/M/1 at load 0.6: mean delay', published: '75‡', computed: delay, samples: meanDelays(runs, 'flow0') },
    {
      what: '  mean number',
      published: '1.5‡',
      computed: messages,
      samples: runs.map(({ result }) => result.links[0].meanMessages as number),
    },
    {
      what: '  mean wait of messages up to 20 bytes',
      published: '45‡',
      computed: wait,
      samples: runs.map(({ messages }) =>
        average(messages.flatMap(({ size, delay }) => (size <= 20 ? [delay - size] : []))),
      ),
    },
  ];
};

export const constantService: Experiment = async (trial) => {
  const runs = await simulate(fcfsLink([{ rate: 0.02, size: '30B' }]), trial, { seconds: 600, unit });
  const computed = md1({ rate: 0.02, meanService: 30 }).delay;
  return [{ what: 'M/D/1 at load 0.6: mean delay', published: '52.5‡', computed, samples: meanDelays(runs, 'flow0') }];
};

export const generalService: Experiment = async (trial) => {
  const scenario = fcfsLink([
    { rate: URGENT.rate, size: '10B' },
    { rate: BULK.rate, size: { type: 'exponential', mean: '30B' } },
  ]);
  const runs = await simulate(scenario, trial, { seconds: 600, unit });
  const { wait } = mg1({ rate: 0.04, service: { mean: 17.5, variance: 737.5 - 17.5 ** 2 } });
  const samples = meanDelays(runs, 'flow0').map((delay) => delay - 10);
  return [{ what: 'M/G/1 at load 0.7: mean wait', published: '49.17‡', computed: wait, samples }];
};

export const priority: Experiment = async (trial) => {
  const runs = await simulate(example('delay-models-priority'), trial, { seconds: 600, unit });
  return nonPreemptivePriority([URGENT, BULK]).map(({ delay }, rank): Figure => {
    const name = ['urgent', 'bulk'][rank];
    const published = ['29.67‡', '95.56‡'][rank];
    return { what: `priority: mean delay of ${name}`, published, computed: delay, samples: meanDelays(runs, name) };
  });
};

/** One flow crosses three links, each of which has other traffic of its own. */
export const independence: Experiment = async (trial) => {
  const flow = (name: string, rate: number): object => ({
    name,
    route: [...name],
    source: { type: 'poisson', rate: `${rate}/s`, size: { type: 'exponential', mean: '20B' } },
  });
  const scenario = parseScenario({
    version: 1,
    duration: '100s',
    warmup: '5s',
    framing: 'none',
    forwarding: 'message',
    mtu: '2000B',
    links: ['ab', 'bc', 'cd'].map((ends) => ({
      between: [...ends],
      rate: '1000B/s',
      scheduler: 'fcfs',
      propagation: '5ms',
    })),
    flows: [flow('abcd', 3), flow('ab', 27), flow('bc', 27), flow('cd', 27)],
  });
  const runs = await simulate(scenario, trial, { seconds: 300, unit });
  const { flowDelays } = kleinrock({
    links: [0, 1, 2].map(() => ({ meanService: 20, propagation: 5 })),
    flows: [{ rate: 0.003, route: [0, 1, 2] }, ...[0, 1, 2].map((link) => ({ rate: 0.027, route: [link] }))],
  });
  const samples = meanDelays(runs, 'abcd');
  return [
    {
      what: 'Kleinrock: mean delay over three links',
      published: '165‡',
      computed: flowDelays[0],
      approximate: true,
      samples,
    },
  ];
};

/**
 * Our own `arq`, set so that every repeat starts three slots after the lost frame, whether a gap or the timeout calls
 * for it. One frame in ten is lost. Waiting for a boundary adds half a slot to the notes' delay, and unlike theirs,
 * our acknowledgements can be lost.
 */
export const retransmission: Experiment = async (trial) => {
  const runs = await simulate(example('delay-models-go-back-n'), trial, { seconds: 15, unit });
  const samples = meanDelays(runs, 'data').map((delay) => delay - 0.5);
  const computed = goBackN({ rate: 0.4, loss: 0.1, n: 3 }).delay;
  return [{ what: 'go-back-N beside arq: mean delay', published: '2.571‡', computed, approximate: true, samples }];
};

/** No scenario has parallel servers or random routes, so these are not simulated. */
export const formulasOnly: Experiment = async () => {
  const feedback = jacksonNetwork([
    { rate: 0.01, meanService: 10, routing: [0, 0.75] },
    { rate: 0, meanService: 20, routing: [1, 0] },
  ]);
  return [
    {
      what: 'M/M/2 at load 0.6: mean delay',
      published: '46.875‡',
      computed: mmm({ rate: 0.04, meanService: 30, servers: 2 }).delay,
    },
    { what: 'Jackson, with feedback: mean delay', published: '216.67‡', computed: feedback.delay },
  ];
};
