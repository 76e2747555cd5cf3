import { closeSync, openSync, readSync } from 'node:fs';
import type { z } from 'zod';
import { fileError, InputError } from '../common/errors.js';
import { sniffEncoding } from '../common/text.js';
import { isMapping } from '../scenario/problem.js';
import type { RunRecord } from './record.js';
import { FORMAT, type Header, headerSchema, lineOf, recordSchema, VERSION } from './results-format.js';
import { hasRun, shardName } from './shard.js';

const CHUNK_BYTES = 1 << 20;
/** Several times the line of a run with the most flows. */
const LONGEST_LINE = 1 << 27;
const HEADER_START = `{"format":"${FORMAT}"`;

/** A header and the runs after it. A file has several if it was made by joining files. */
export interface Part {
  readonly file: string;
  readonly header: Header;
  readonly records: Map<number, RunRecord>;
}

export interface ResultsFile {
  readonly parts: readonly Part[];
  /** Whether it is as Slotwire leaves it, so that more lines can simply follow. */
  readonly appendable: boolean;
}

const notResults = (file: string): InputError =>
  new InputError('not-sweep-results', 'this is not a results file of a sweep', {
    file,
    remedy: 'Name a file that `slotwire sweep --results` wrote, or for a new sweep one that does not exist yet.',
  });

function damaged(file: string, line: number, problem: string): InputError {
  const remedy = 'Delete that line and run its sweep again: only what is missing is repeated.';
  return new InputError('damaged-results', problem, { file, line, remedy });
}

/** Calls `onLine` for each ended line, and returns what follows the last. */
function readLines(file: string, onLine: (text: string) => void): { rest: string; utf8: boolean } {
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let descriptor: number | undefined;
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  try {
    descriptor = openSync(file, 'r');
    for (let size = readSync(descriptor, chunk); size > 0; size = readSync(descriptor, chunk)) {
      // A few bytes tell UTF-16, and stop short of the zeros that a power cut can leave at a file's end.
      decoder ??= new TextDecoder(sniffEncoding(chunk.subarray(0, Math.min(size, 16))) ?? 'utf-8');
      const lines = decoder.decode(chunk.subarray(0, size), { stream: true }).split(/\r\n?|\n/);
      lines[0] = rest + lines[0];
      rest = lines.pop() as string;
      for (const line of lines) onLine(line);
      if (rest.length > LONGEST_LINE) throw notResults(file);
    }
  } catch (error) {
    throw (error as NodeJS.ErrnoException).syscall ? fileError(file, 'read', error) : error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return { rest, utf8: (decoder?.encoding ?? 'utf-8') === 'utf-8' };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.trim());
  } catch {
    return undefined;
  }
}

class Reader {
  readonly parts: Part[] = [];
  private line = 0;

  constructor(private readonly file: string) {}

  take(text: string): void {
    this.line++;
    if (text.trim() === '') return;
    const value = parseJson(text);
    const part = this.parts.at(-1);
    if (isMapping(value) && value.format === FORMAT) this.begin(value);
    else if (part === undefined) throw notResults(this.file);
    else if (value === undefined) throw damaged(this.file, this.line, 'this line is not JSON');
    else this.add(part, this.checked(recordSchema, value));
  }

  private begin(value: Readonly<Record<string, unknown>>): void {
    const { file, line } = this;
    if (typeof value.version === 'number' && value.version > VERSION) {
      const problem = `these results are of version ${value.version}, and this release reads up to version ${VERSION}`;
      throw new InputError('newer-results', problem, { file, line, remedy: 'Upgrade Slotwire.' });
    }
    const header = this.checked(headerSchema, value, 'Restore the file, or delete it and run its sweep again.');
    this.parts.push({ file, header, records: new Map() });
  }

  private add({ header, records }: Part, record: RunRecord): void {
    const { run } = record;
    if (!hasRun(header, header.shard, run)) {
      throw damaged(this.file, this.line, `run ${run} is not in shard ${shardName(header.shard)} of this sweep`);
    }
    // A job that was started twice writes the same run twice, which does no harm.
    const earlier = records.get(run);
    if (earlier && lineOf(earlier) !== lineOf(record)) {
      throw damaged(this.file, this.line, `run ${run} is here twice, with different results`);
    }
    records.set(run, record);
  }

  private checked<T>(schema: z.ZodType<T>, value: unknown, remedy?: string): T {
    const { data, error } = schema.safeParse(value);
    if (!error) return data;
    const [{ path, message }] = error.issues;
    const fault = damaged(this.file, this.line, [path.join('.'), message].filter(Boolean).join(': '));
    throw remedy ? new InputError(fault.code, fault.problem, { ...fault.place, remedy }) : fault;
  }
}

/** Reads a results file. A last line that a kill or a power cut tore is left out. */
export function readResults(file: string): ResultsFile {
  const reader = new Reader(file);
  const { rest, utf8 } = readLines(file, (line) => reader.take(line));
  const begun = rest.split('\0', 1)[0];
  const couldBeHeader = begun === '' ? rest === '' : HEADER_START.startsWith(begun) || begun.startsWith(HEADER_START);
  const torn = parseJson(begun) === undefined && (reader.parts.length > 0 || couldBeHeader);
  if (!torn) reader.take(begun || rest);
  return { parts: reader.parts, appendable: utf8 && rest === '' };
}
