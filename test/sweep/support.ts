import { readFileSync } from 'node:fs';
import { planSweep } from '../../src/sweep/plan.js';

export const SCENARIO = 'test/fixtures/v1/sweep-scenario.yaml';
export const RESULTS = 'test/fixtures/v1/sweep-results.jsonl';
export const GRID = ['--vary', 'baud=9600,19200', '--seeds', '3'];

/** The plan of the sweep that wrote `RESULTS`, or of one that differs from it. */
export const planOf = (changes = {}) =>
  planSweep({
    file: SCENARIO,
    text: readFileSync(SCENARIO, 'utf8'),
    vary: [{ key: 'baud', values: ['9600', '19200'] }],
    seeds: 3,
    ports: 'direct',
    ...changes,
  });

export const [HEADER, ...RUNS] = readFileSync(RESULTS, 'utf8').split(/(?<=\n)/);
