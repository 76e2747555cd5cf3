import { InputError } from '../../common/errors.js';
import { quote } from '../../scenario/problem.js';
import type { Scenario } from '../../scenario/scenario.js';
import { suggest } from '../../scenario/suggest.js';

/** The index of the flow that a user names. */
export function findFlow({ flows, file }: Scenario, name: string): number {
  const names = flows.map((flow) => flow.name);
  if (names.includes(name)) return names.indexOf(name);
  throw new InputError('unknown-flow', `there is no flow ${quote(name)}`, { file, remedy: suggest(name, names) });
}
