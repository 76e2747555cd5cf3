import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { fileError, InputError } from '../common/errors.js';
import { isMapping } from '../scenario/problem.js';
import { describePoint, Grid, pathOf, pointCount, type SweepSpec, type Variation } from './grid.js';

export const MOST_RUNS = 1_000_000;
/** The results of a whole sweep are held in memory at its end. */
const MOST_FLOW_RESULTS = 2_000_000;

/** What tells one sweep from another. It heads each results file. */
export interface SweepIdentity {
  /** SHA-256 of the grid, the seeds, each point's scenario and the captures that they play. */
  readonly digest: string;
  /** The scenario file's name, for people. */
  readonly scenario: string;
  readonly vary: readonly Variation[];
  readonly seeds: number;
}

export interface Plan {
  readonly spec: SweepSpec;
  readonly identity: SweepIdentity;
  /** The files that the sweep reads. */
  readonly inputs: readonly string[];
  readonly warnings: readonly string[];
}

function refuse(problem: string, remedy: string): never {
  throw new InputError('bad-sweep', problem, { key: '--vary', remedy });
}

function checkVariations({ vary, seeds, duration, scheduler }: SweepSpec): void {
  const paths = new Set<string>();
  for (const { key, values } of vary) {
    if (key === 'seed') refuse('seeds are not a key of the grid', 'Use --seeds N, and --seed for the first of them.');
    const path = key === 'scheduler' ? 'links.*.scheduler' : pathOf(key);
    if (paths.has(path)) refuse(`${key} is varied twice`, 'List all its values in one --vary.');
    paths.add(path);
    const sorted = values.toSorted();
    const repeated = sorted.find((value, index) => value === sorted[index + 1]);
    if (repeated !== undefined) refuse(`${key} has the value ${repeated} twice`, 'List each value once.');
    const flag = key === 'duration' ? duration : path === 'links.*.scheduler' ? scheduler : undefined;
    if (flag !== undefined) refuse(`${key} is both varied and set by an option`, 'Leave one of the two out.');
  }
  const runs = pointCount(vary) * seeds;
  if (runs > MOST_RUNS)
    refuse(`the sweep has ${runs} runs, and ${MOST_RUNS} is the most`, 'Use fewer values or seeds.');
}

/** JSON with sorted keys, so that neither layout nor comments nor the order of keys changes a digest. */
const canonical = (value: unknown): string =>
  JSON.stringify(value, (_, item: unknown) =>
    isMapping(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item,
  );

async function digestOfFile(file: string): Promise<string> {
  const hash = createHash('sha256');
  try {
    for await (const chunk of createReadStream(file)) hash.update(chunk);
  } catch (cause) {
    throw fileError(file, 'read', cause);
  }
  return hash.digest('hex');
}

/** Checks every point of the grid before any is run. */
export async function planSweep(spec: SweepSpec, onChecked?: (points: number) => void): Promise<Plan> {
  checkVariations(spec);
  const { file, vary, seeds } = spec;
  const grid = new Grid(spec);
  const points = pointCount(vary);
  const hash = createHash('sha256').update(canonical({ vary, seeds }));
  const captures = new Set<string>();
  const warned = new Map<string, { first: number; points: number }>();
  let flowResults = 0;
  for (let point = 0; point < points; point++) {
    const scenario = grid.scenarioAt(point);
    flowResults += scenario.flows.length * seeds;
    if (flowResults > MOST_FLOW_RESULTS) {
      refuse(`runs times flows is over ${MOST_FLOW_RESULTS}`, 'Use fewer values or seeds, or several sweeps.');
    }
    hash.update(canonical(scenario.document));
    for (const { source } of scenario.flows) if (source?.type === 'trace') captures.add(source.file);
    for (const warning of scenario.warnings) {
      const seen = warned.get(warning) ?? { first: point, points: 0 };
      warned.set(warning, { ...seen, points: seen.points + 1 });
    }
    onChecked?.(point + 1);
  }
  for (const capture of captures) hash.update(await digestOfFile(capture));
  const warnings = [...warned].map(([warning, seen]) =>
    seen.points >= points
      ? warning
      : `at ${describePoint(vary, seen.first)}${seen.points > 1 ? ` and ${seen.points - 1} more` : ''}: ${warning}`,
  );
  const identity = { digest: hash.digest('hex'), scenario: basename(file), vary, seeds };
  return { spec, identity, inputs: [file, ...captures], warnings };
}
