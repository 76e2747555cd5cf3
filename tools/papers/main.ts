// Prints published, computed and simulated values side by side. `npm run papers -- yates` picks papers by name.
import { estimate } from '../../src/analysis/confidence.js';
import { table } from '../../src/report/table.js';
import * as delayModels from './delay-models.js';
import * as doshiRege from './doshi-rege.js';
import { type Experiment, type Figure, RUNS } from './experiment.js';
import * as laevens from './laevens.js';
import * as parekh from './parekh.js';
import * as yates from './yates.js';

const CASES = ['D', 'C', 'G', 'M'] as const;

const PAPERS: Readonly<Record<string, { title: string; experiments: readonly Experiment[] }>> = {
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

const LEGEND = `Simulated values come from the nodes on the simulated clock; ± is a 95% interval over ${RUNS} seeds.
* The computed value lies outside the interval, as one in 20 should. Figures from the same runs stray together.
≈ The model is an approximation of what the nodes do.
† Not printed in the paper: from an independent calculation or simulation of its model.
‡ Worked out from the paper's own formula or example.`;

/** A computed value outside this interval fails the command. */
const STRICT_LEVEL = 0.9999;

const digits = (value: number, count: number): string => Number(value.toPrecision(count)).toString();

function lies({ computed, samples = [] }: Figure, level: number): boolean {
  const simulated = estimate(samples, level);
  if (computed === undefined || !simulated || simulated.halfWidth === null) return true;
  return Math.abs(computed - simulated.mean) <= simulated.halfWidth;
}

function row(figure: Figure): string[] {
  const simulated = estimate(figure.samples ?? []);
  const spread = simulated?.halfWidth ? `± ${digits(simulated.halfWidth, 2)}` : '';
  return [
    figure.what,
    figure.published ?? '',
    figure.computed === undefined ? '' : digits(figure.computed, 6),
    simulated ? digits(simulated.mean, spread ? 4 : 6) : '',
    spread,
    figure.approximate ? '≈' : lies(figure, 0.95) ? '' : '*',
  ];
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PAPERS);
const unknown = chosen.find((name) => !Object.hasOwn(PAPERS, name));
if (unknown !== undefined) {
  console.error(`There is no paper "${unknown}". Choose among ${Object.keys(PAPERS).join(', ')}.`);
  process.exit(2);
}
for (const { title, experiments } of chosen.map((name) => PAPERS[name])) {
  const figures: Figure[] = [];
  for (const experiment of experiments) figures.push(...(await experiment({ effort: 1 })));
  console.log(`${table([title, 'published', 'computed', 'simulated', '', ''], figures.map(row))}\n`);
  for (const { what } of figures.filter((figure) => !figure.approximate && !lies(figure, STRICT_LEVEL))) {
    console.error(`The nodes contradict the formula: ${what.trim()}`);
    process.exitCode = 1;
  }
}
console.log(LEGEND);
