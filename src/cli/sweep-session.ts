import { accessSync, constants, rmSync } from 'node:fs';
import { devNull } from 'node:os';
import { parse } from 'node:path';
import { plural, printable } from '../common/format.js';
import { Journal } from '../sweep/journal.js';
import type { Plan } from '../sweep/plan.js';
import { runOnWorkers } from '../sweep/pool.js';
import { runsOf, type Shard, shardName, WHOLE } from '../sweep/shard.js';
import { EXIT_INTERRUPTED } from './shared/exit.js';
import { interruptible } from './shared/interrupt.js';
import { printJson, warn } from './shared/output.js';
import { Progress } from './shared/progress.js';
import { type OutputFlags, showSweep } from './sweep-output.js';

export interface SessionFlags {
  readonly workers: number;
  readonly results?: string;
  readonly shard?: Shard;
}

/** A log gets a line for each tenth of the work, but no more often than this. */
const LOG_EVERY_MS = 2000;

/** Where runs are saved if no file is named: in the current folder, under a name that only this sweep has. */
function ownFile({ identity }: Plan, shard: Shard | undefined): string {
  const stem = `${parse(identity.scenario).name}.sweep-${identity.digest.slice(0, 8)}`;
  if (shard) return `${stem}.${shard.index}-of-${shard.count}.jsonl`;
  try {
    accessSync('.', constants.W_OK);
    return `${stem}.jsonl`;
  } catch {
    warn(['this folder cannot be written, so the sweep cannot resume; name a file with --results']);
    return devNull;
  }
}

function roughly(seconds: number): string {
  if (seconds < 100) return `${Math.ceil(seconds)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** Shows progress on standard error: in place on a terminal, and as a few lines in a batch job's log. */
function progressOf(total: number, resumed: number): { show(done: number): void; clear(): void } {
  const line = new Progress();
  const began = performance.now();
  let logged = { at: began, tenths: Math.floor((10 * resumed) / total) };
  const show = (done: number): void => {
    const now = performance.now();
    const left = ((now - began) / 1000 / (done - resumed)) * (total - done);
    const text = (): string =>
      `sweep: ${done} of ${total} runs${done > resumed && done < total ? `, about ${roughly(left)} left` : ''}`;
    const tenths = Math.floor((10 * done) / total);
    line.update(text);
    if (process.stderr.isTTY || tenths === logged.tenths || now - logged.at < LOG_EVERY_MS) return;
    logged = { at: now, tenths };
    console.error(text());
  };
  return { show, clear: () => line.clear() };
}

/** Does the runs that the journal lacks, until they are done or Ctrl-C is pressed. */
async function complete({ spec }: Plan, runs: readonly number[], journal: Journal, workers: number): Promise<void> {
  const { records } = journal;
  const progress = progressOf(runs.length, records.size);
  const ticker = setInterval(() => progress.show(records.size), 200);
  const due = runs.filter((run) => !records.has(run));
  try {
    await interruptible((signal) =>
      runOnWorkers(spec, due, { workers, signal, onRecord: (record) => journal.add(record) }),
    );
  } finally {
    clearInterval(ticker);
    progress.clear();
    journal.close();
  }
}

/** Runs or resumes a sweep, or one shard of it. */
export async function runSweep(plan: Plan, flags: SessionFlags & OutputFlags): Promise<void> {
  const { shard, results } = flags;
  const file = results ?? ownFile(plan, shard);
  const runs = runsOf(plan.identity, shard ?? WHOLE);
  const journal = new Journal(file, plan.identity, shard ?? WHOLE);
  const saved = (): string => `${journal.records.size} of ${plural(runs.length, 'run')} saved in ${printable(file)}`;
  if (journal.records.size > 0) console.error(`resuming: ${saved()}`);
  if (journal.otherRelease) warn([`${file} was begun by Slotwire ${journal.otherRelease}, whose results may differ`]);
  await complete(plan, runs, journal, flags.workers);
  if (journal.records.size < runs.length) {
    console.error(file === devNull ? 'interrupted' : `interrupted: ${saved()}; the same command goes on from there`);
    process.exitCode = EXIT_INTERRUPTED;
  } else if (shard) {
    if (flags.json) printJson({ shard, runs: runs.length, results: file });
    else console.log(`shard ${shardName(shard)}: ${saved()}`);
  } else {
    await showSweep(plan.identity, journal.records, flags);
    if (results === undefined && file !== devNull) rmSync(file, { force: true });
  }
}
