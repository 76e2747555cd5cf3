import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileError } from '../common/errors.js';
import type { ReadOptions } from './selection.js';
import { Trace } from './trace.js';

const KEPT_TRACES = 8;
const recent = new Map<string, Trace>();

/** Only the keys of ReadOptions, and of those only the ones that are set. */
export function readOptionsOf(options: ReadOptions): ReadOptions {
  const { timeColumn, sizeColumn, flowColumn, timeUnit, decimal, dateOrder, encoding, idle } = options;
  const picked = { timeColumn, sizeColumn, flowColumn, timeUnit, decimal, dateOrder, encoding, idle };
  return Object.fromEntries(Object.entries(picked).filter(([, value]) => value !== undefined));
}

/** Surveys a capture once for all the flows and runs that use it, unless it changes in between. */
export function openTrace(file: string, options: ReadOptions = {}): Trace {
  let version: readonly number[];
  try {
    const { ino, size, mtimeMs } = statSync(file);
    version = [ino, size, mtimeMs];
  } catch (cause) {
    throw fileError(file, 'read', cause);
  }
  const key = JSON.stringify([resolve(file), version, readOptionsOf(options)]);
  const trace = recent.get(key) ?? new Trace(file, options);
  recent.set(key, trace);
  for (const oldest of [...recent.keys()].slice(0, -KEPT_TRACES)) recent.delete(oldest);
  return trace;
}
