import * as delayModels from './delay-models.js';
import * as doshiRege from './doshi-rege.js';
import type { Experiment } from './experiment.js';
import * as laevens from './laevens.js';
import * as parekh from './parekh.js';
import * as yates from './yates.js';

const CASES = ['D', 'C', 'G', 'M'] as const;

export const PAPERS: Readonly<Record<string, { title: string; experiments: readonly Experiment[] }>> = {
  parekh: {
    title: 'Parekh 1992: GPS, PGPS and leaky buckets',
    experiments: [parekh.figure13, parekh.punishment, parekh.allGreedy],
  },
  yates: {
    title: 'Yates 1990: round robin among messages (slots)',
    experiments: [
      yates.roundRobin,
      yates.lcfs,
      yates.stateFound,
      yates.blocking,
      yates.productForm,
      yates.twoClasses,
      yates.workedExamples,
    ],
  },
  laevens: {
    title: 'Laevens 1998: round robin with phase-type lengths (slots)',
    experiments: [
      ...([0.5, 0.8] as const).flatMap((load) => CASES.map((name) => laevens.meanContents(name, load))),
      ...(['rr', 'fcfs'] as const).flatMap((discipline) => CASES.map((name) => laevens.switchLimit(name, discipline))),
      laevens.waitByType,
    ],
  },
  'doshi-rege': {
    title: 'Doshi and Rege 1985: a FIFO stage before round robin (character times)',
    experiments: [doshiRege.mix('M5'), doshiRege.mix('M4'), doshiRege.saturated],
  },
  'delay-models': {
    title: 'Lecture notes on delay models (ms)',
    experiments: [
      delayModels.exponentialService,
      delayModels.constantService,
      delayModels.generalService,
      delayModels.priority,
      delayModels.retransmission,
      delayModels.independence,
      delayModels.formulasOnly,
    ],
  },
};
