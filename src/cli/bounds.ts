import { Command } from 'commander';
import { computeBounds } from '../analysis/bounds/index.js';
import { boundsText } from '../report/bounds-text.js';
import { loadScenario } from '../scenario/load.js';
import { EXIT_MISSED } from './shared/exit.js';
import { jsonOption } from './shared/options.js';
import { printJson, warn } from './shared/output.js';

interface Flags {
  readonly scheduler?: string;
  readonly json?: boolean;
}

const FOOTER = `
Exits 1 if a deadline is not guaranteed. Nothing is simulated and no port is opened.

Example:
  slotwire bounds examples/drone.yaml`;

function bounds(file: string, { scheduler, json }: Flags): void {
  const scenario = loadScenario(file, { scheduler });
  warn(scenario.warnings);
  const result = computeBounds(scenario);
  if (json) printJson(result);
  else console.log(boundsText(result));
  if (!result.ok) process.exitCode = EXIT_MISSED;
}

export function command(): Command {
  return new Command('bounds')
    .description("Compute each flow's worst-case delay and the buffers that it needs.")
    .argument('<scenario>', 'a YAML or JSON scenario file')
    .option('--scheduler <name>', 'use this discipline on every link')
    .addOption(jsonOption())
    .addHelpText('after', FOOTER)
    .action(bounds);
}
