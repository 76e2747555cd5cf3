import { InputError } from '../common/errors.js';
import { buildScenario } from './assemble/scenario.js';
import { parseScenarioDocument, placeOf, readScenarioText, type ScenarioDocument } from './document.js';
import { applyOverrides, type Change, type ScenarioOverrides } from './overrides.js';
import { plainData } from './plain-data.js';
import { keyOf, Problem } from './problem.js';
import type { Scenario } from './scenario.js';

export { DEFAULT_BOARD } from './format/file.js';
export type { ScenarioOverrides };

/** Reads and checks a YAML or JSON scenario file. A fault is an `InputError` with its line, key and remedy. */
export function loadScenario(file: string, overrides: ScenarioOverrides = {}): Scenario {
  return parseScenario(readScenarioText(file), { ...overrides, file });
}

/**
 * Checks a scenario given as YAML or JSON text, or as an object with the same keys and units.
 * `file` names it in errors, and is what the paths of traces are relative to.
 */
export function parseScenario(
  input: string | object,
  options: ScenarioOverrides & { readonly file?: string } = {},
): Scenario {
  const { file } = options;
  const source = typeof input === 'string' ? parseScenarioDocument(input, file) : undefined;
  const original = source ? plainData(source) : input;
  const { data, changes } = applyOverrides(original, options);
  try {
    return buildScenario(data, file);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const own = changes.length > 0 ? problemOf(original, file) : error;
    throw own?.message === error.message ? inFile(error, source, file) : blameOverride(error, changes, source, file);
  }
}

function problemOf(data: unknown, file: string | undefined): Problem | undefined {
  try {
    buildScenario(data, file);
    return undefined;
  } catch (error) {
    if (error instanceof Problem) return error;
    throw error;
  }
}

function inFile(error: Problem, source: ScenarioDocument | undefined, file: string | undefined, note = ''): InputError {
  const place = source ? placeOf(source, error.path, error.onKey) : { file };
  return new InputError(error.code, error.problem + note, { ...place, key: keyOf(error.path), remedy: error.remedy });
}

/** Names the override that wrote the faulty value, or else the line that the overrides no longer agree with. */
function blameOverride(
  error: Problem,
  changes: readonly Change[],
  source: ScenarioDocument | undefined,
  file: string | undefined,
): InputError {
  const change = changes.findLast(({ path }) => path.every((step, depth) => error.path[depth] === step));
  if (change === undefined) {
    return inFile(
      error,
      source,
      file,
      ` (with ${[...new Set(changes.map(({ label }) => label))].join(', ')} overridden)`,
    );
  }
  const inner = change.label.startsWith('--') ? keyOf(error.path.slice(change.path.length)) : undefined;
  return new InputError(error.code, inner ? `${inner}: ${error.problem}` : error.problem, {
    key: change.label,
    remedy: error.remedy,
  });
}
