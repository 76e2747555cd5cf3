import { closeSync, openSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { fileError, InputError } from '../common/errors.js';
import { FileWriter } from '../common/file-writer.js';
import { packageVersion } from '../common/package-root.js';
import type { SweepIdentity } from './plan.js';
import type { RunRecord } from './record.js';
import { FORMAT, type Header, lineOf, sameSweep, VERSION } from './results-format.js';
import { type Part, readResults } from './results-reader.js';
import { type Shard, shardName } from './shard.js';

function checkOwner({ file, header }: Part, wanted: Header): void {
  const remedy = 'Give this sweep another --results file, or delete that one.';
  if (!sameSweep(header, wanted)) {
    const problem = 'this holds the results of another sweep: the scenario, the grid or the seeds differ';
    throw new InputError('foreign-results', problem, { file, remedy });
  }
  if (shardName(header.shard) !== shardName(wanted.shard)) {
    const problem = `this holds shard ${shardName(header.shard)} of the sweep, not ${shardName(wanted.shard)}`;
    throw new InputError('foreign-results', problem, { file, remedy });
  }
}

/** A results file that runs are added to as they end, one write each, so that a kill loses only those under way. */
export class Journal {
  /** By run number. At first, those that the file already had. */
  readonly records = new Map<number, RunRecord>();
  /** The release that began the file, if it is not this one. */
  readonly otherRelease: string | undefined;
  private readonly descriptor: number;

  constructor(
    readonly file: string,
    identity: SweepIdentity,
    shard: Shard,
  ) {
    const slotwire = packageVersion();
    const wanted: Header = { format: FORMAT, version: VERSION, ...identity, shard, slotwire };
    const exists = this.attempt(() => statSync(file, { throwIfNoEntry: false })?.isFile());
    const { parts, appendable } = exists ? readResults(file) : { parts: [], appendable: true };
    for (const part of parts) {
      checkOwner(part, wanted);
      for (const [run, record] of part.records) this.records.set(run, record);
    }
    const header = parts[0]?.header ?? wanted;
    this.otherRelease = header.slotwire === slotwire ? undefined : header.slotwire;
    if (!appendable) this.rewrite(header);
    this.descriptor = this.attempt(() => openSync(file, 'a'));
    if (appendable && parts.length === 0) this.append(header);
  }

  add(record: RunRecord): void {
    this.append(record);
    this.records.set(record.run, record);
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private append(value: Header | RunRecord): void {
    this.attempt(() => writeFileSync(this.descriptor, lineOf(value)));
  }

  /** Replaces the file in one step, so that a second kill cannot lose what the first left. */
  private rewrite(header: Header): void {
    const target = this.attempt(() => realpathSync(this.file));
    const draft = `${target}.${process.pid}.tmp`;
    const writer = new FileWriter(draft);
    try {
      for (const value of [header, ...this.records.values()]) writer.write(lineOf(value));
      writer.close();
      this.attempt(() => renameSync(draft, target));
    } finally {
      rmSync(draft, { force: true });
    }
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (cause) {
      throw fileError(this.file, 'write', cause);
    }
  }
}
