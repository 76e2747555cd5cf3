import { InputError } from '../common/errors.js';
import { FileWriter } from '../common/file-writer.js';
import { sweepCsv, sweepJson } from '../report/sweep-data.js';
import { sweepText } from '../report/sweep-text.js';
import type { SweepIdentity } from '../sweep/plan.js';
import type { RunRecord } from '../sweep/record.js';
import { summarizeSweep } from '../sweep/summarize.js';
import { EXIT_MISSED } from './shared/exit.js';

export interface OutputFlags {
  /** True for standard output. */
  readonly csv?: string | true;
  readonly json?: boolean;
  readonly report?: string;
}

const csvFile = ({ csv }: OutputFlags): string | undefined => (csv === true || csv === '-' ? undefined : csv);
const printsCsv = (flags: OutputFlags): boolean => flags.csv !== undefined && csvFile(flags) === undefined;

/** The files that `showSweep` will write. */
export function outputsOf(flags: OutputFlags): (string | undefined)[] {
  if (flags.json && printsCsv(flags)) {
    const remedy = 'Give --csv a file, or leave one of the two out.';
    throw new InputError('output-clash', '--json and --csv both want standard output', { remedy });
  }
  return [csvFile(flags), flags.report];
}

/** Prints a whole sweep's results, writes its files and sets the exit code. */
export async function showSweep(
  identity: SweepIdentity,
  records: ReadonlyMap<number, RunRecord>,
  flags: OutputFlags,
): Promise<void> {
  const result = summarizeSweep(identity, records);
  const printed = flags.json ? sweepJson(result) : printsCsv(flags) ? sweepCsv(result) : [`${sweepText(result)}\n`];
  for (const text of printed) process.stdout.write(text);
  const file = csvFile(flags);
  if (file !== undefined) {
    const writer = new FileWriter(file);
    for (const line of sweepCsv(result)) writer.write(line);
    writer.close();
  }
  if (flags.report !== undefined)
    await (await import('../report/html/sweep-page.js')).writeSweepPage(flags.report, result);
  const broken = result.points.some(({ flows }) => flows.some((flow) => flow.boundBroken));
  if (broken || !result.points.some(({ ok }) => ok)) process.exitCode = EXIT_MISSED;
}
