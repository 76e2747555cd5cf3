import { accessSync, constants, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileError, InputError } from '../../common/errors.js';
import type { Scenario } from '../../scenario/scenario.js';

/** The same for every path to one file; undefined for a device such as /dev/null, which anything may share. */
function identity(file: string): string | undefined {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (stats === undefined) return resolve(file);
  if (stats.isDirectory()) throw Object.assign(new Error('a folder'), { code: 'EISDIR' });
  return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
}

/** The files that a scenario is made from. */
export function inputsOf({ file, flows }: Scenario): (string | undefined)[] {
  return [file, ...new Set(flows.map(({ source }) => (source?.type === 'trace' ? source.file : undefined)))];
}

/** Refuses, before any work is done, outputs that cannot be written or would overwrite an input or each other. */
export function checkOutputs(inputs: readonly (string | undefined)[], outputs: readonly (string | undefined)[]): void {
  const taken = new Set(inputs.map((file) => file && identity(file)));
  for (const file of outputs) {
    if (file === undefined) continue;
    if (file === '' || file === '-') {
      const remedy = 'Give a path, or /dev/stdout for standard output.';
      throw new InputError('bad-option', `"${file}" is not a name for an output file`, { remedy });
    }
    let id: string | undefined;
    try {
      id = identity(file);
      accessSync(id === resolve(file) ? dirname(id) : file, constants.W_OK);
    } catch (cause) {
      throw fileError(file, 'write', cause);
    }
    if (id !== undefined && taken.has(id)) {
      const remedy = 'Give the output another name.';
      throw new InputError('output-clash', 'this command already reads or writes that file', { file, remedy });
    }
    taken.add(id);
  }
}
