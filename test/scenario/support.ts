import { InputError } from '../../src/common/errors.js';
import { parseScenario } from '../../src/scenario/load.js';

interface Parts {
  top?: object;
  link?: object;
  flow?: object;
}

/** One link and one flow, with more keys at each level. */
export const minimal = ({ top, link, flow }: Parts = {}) => ({
  links: [{ between: ['a', 'b'], baud: 9600, ...link }],
  flows: [{ name: 'f', route: ['a', 'b'], ...flow }],
  ...top,
});

export const load = (parts?: Parts) => parseScenario(minimal(parts));

export function refusal(action: () => unknown): InputError {
  try {
    action();
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
  throw new Error('the input was accepted');
}
