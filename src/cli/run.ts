import { Command, Option } from 'commander';
import type { PortKind } from '../network/results.js';
import { stageWorstCase } from '../network/worst-case.js';
import { worstCaseText } from '../report/bounds-text.js';
import { runText } from '../report/run-text.js';
import { loadScenario } from '../scenario/load.js';
import { execute, type RunFiles } from './shared/execute.js';
import { EXIT_INTERRUPTED, EXIT_MISSED } from './shared/exit.js';
import { interruptible } from './shared/interrupt.js';
import { jsonOption, type OverrideFlags, portsOption, reportOption, withOverrides } from './shared/options.js';
import { printJson, warn } from './shared/output.js';
import { checkOutputs, inputsOf } from './shared/outputs.js';
import { runReport } from './shared/report.js';

interface Flags extends OverrideFlags, RunFiles {
  readonly ports?: PortKind;
  readonly scheduler?: string;
  readonly worstCase?: string;
  readonly report?: string;
  readonly json?: boolean;
}

const FOOTER = `
Exits 1 if a deadline is missed or a bound is broken. Ctrl-C prints the results so far.

Example:
  slotwire run examples/drone.yaml --ports pty --duration 10s`;

async function run(file: string, flags: Flags): Promise<void> {
  const { scheduler, seed, duration, ports } = flags;
  const scenario = loadScenario(file, { scheduler, seed, duration });
  checkOutputs(inputsOf(scenario), [flags.messages, flags.capture, flags.report]);
  warn(scenario.warnings);
  const report = await runReport(flags.report);
  const { result, worstCase } = await interruptible(async (signal) => {
    const staged =
      flags.worstCase === undefined ? undefined : await stageWorstCase(scenario, flags.worstCase, { signal });
    const result = await execute(staged?.scenario ?? scenario, flags, { ports, signal, observe: report?.observe });
    return { result, worstCase: staged?.summarize(result) };
  });
  if (flags.json) printJson({ ...result, worstCase });
  else console.log(runText(result) + (worstCase ? `\n\n${worstCaseText(worstCase)}` : ''));
  await report?.write([result]);
  if (result.interrupted) process.exitCode = EXIT_INTERRUPTED;
  else if (!result.ok) process.exitCode = EXIT_MISSED;
}

export function command(): Command {
  return withOverrides(new Command('run'))
    .description('Run every node of a scenario in this process, and show delays beside their bounds.')
    .argument('<scenario>', 'a YAML or JSON scenario file')
    .addOption(portsOption())
    .option('--scheduler <name>', 'use this discipline on every link')
    .addOption(new Option('--worst-case <flow>', 'play the traffic that delays this flow most').conflicts('duration'))
    .option('--messages <file.csv>', 'write a row for each message')
    .option('--capture <file.pcapng>', 'record every frame on every link')
    .addOption(reportOption())
    .addOption(jsonOption())
    .addHelpText('after', FOOTER)
    .action(run);
}
