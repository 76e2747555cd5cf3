import {
  chmodSync,
  existsSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { admitFlow, planWeights } from '../analysis/plan/index.js';
import { fileError, InputError } from '../common/errors.js';
import { printable } from '../common/format.js';
import { sniffEncoding } from '../common/text.js';
import { admissionText, planText } from '../report/plan-text.js';
import { readScenarioText } from '../scenario/document.js';
import { parseScenario } from '../scenario/load.js';
import type { Scenario } from '../scenario/scenario.js';
import { EXIT_MISSED } from './shared/exit.js';
import { jsonOption } from './shared/options.js';
import { printJson, warn } from './shared/output.js';
import { checkOutputs, inputsOf } from './shared/outputs.js';

interface Flags {
  readonly admit?: string;
  readonly write?: boolean;
  readonly output?: string;
  readonly json?: boolean;
}

const FOOTER = `
Prints the amended scenario, with its comments, and a summary on standard error.
Exits 1, and writes nothing, if it finds no weights that guarantee every deadline.

Examples:
  slotwire plan examples/drone.yaml --output planned.yaml
  slotwire plan examples/drone.yaml --admit telemetry`;

/** Replaces a file in one step, so that a full disk cannot leave half a scenario. */
function save(file: string, text: string): void {
  let draft: string | undefined;
  try {
    if (!existsSync(file) || !statSync(file).isFile()) {
      writeFileSync(file, text);
      return;
    }
    const target = realpathSync(file);
    draft = `${target}.${process.pid}.tmp`;
    writeFileSync(draft, text);
    chmodSync(draft, statSync(target).mode);
    renameSync(draft, target);
  } catch (cause) {
    if (draft) rmSync(draft, { force: true });
    throw fileError(file, 'write', cause);
  }
}

/** A legacy code page can only be guessed, so writing the text back could garble its comments for good. */
function checkRewritable(file: string): void {
  if (statSync(file).isFile() && sniffEncoding(readFileSync(file), true) !== 'windows-1252') return;
  const remedy = 'Save it as UTF-8, or use --output.';
  throw new InputError('amend', '--write needs a regular file in UTF-8 or UTF-16', { file, remedy });
}

function admit(scenario: Scenario, name: string, json: boolean | undefined): boolean {
  const admission = admitFlow(scenario, name);
  if (json) printJson(admission);
  else console.log(admissionText(admission));
  return admission.ok;
}

function amend(file: string, text: string, scenario: Scenario, { write, output, json }: Flags): boolean {
  const target = write ? file : output;
  checkOutputs(write ? [] : inputsOf(scenario), [target]);
  if (write) checkRewritable(file);
  const result = planWeights(text, { file, onStage: (stage) => console.error(stage) });
  const saved = result.scenario !== null && target !== undefined && !(write && result.scenario === text);
  if (saved) save(target, result.scenario);
  if (
    saved &&
    dirname(resolve(target)) !== dirname(resolve(file)) &&
    inputsOf(scenario).some((input) => input && input !== file)
  ) {
    warn([`relative paths of traces were not adjusted for ${target}`]);
  }
  if (json) printJson(result);
  else if (result.scenario !== null && target === undefined) {
    process.stdout.write(result.scenario);
    console.error(`\n${planText(result)}`);
  } else console.log(planText(result) + (saved ? `\nWrote ${printable(target)}.` : ''));
  return result.ok;
}

function plan(file: string, flags: Flags): void {
  const text = readScenarioText(file);
  const scenario = parseScenario(text, { file });
  warn(scenario.warnings);
  const ok = flags.admit === undefined ? amend(file, text, scenario, flags) : admit(scenario, flags.admit, flags.json);
  if (!ok) process.exitCode = EXIT_MISSED;
}

export function command(): Command {
  return new Command('plan')
    .description('Find weights that guarantee every deadline.')
    .argument('<scenario>', 'a YAML or JSON scenario file')
    .addOption(new Option('--write', 'amend the scenario file itself').conflicts('output'))
    .option('-o, --output <file>', 'write the amended scenario to another file')
    .addOption(
      new Option('--admit <flow>', "give the range of this flow's weight that breaks no deadline").conflicts([
        'write',
        'output',
      ]),
    )
    .addOption(jsonOption())
    .addHelpText('after', FOOTER)
    .action(plan);
}
