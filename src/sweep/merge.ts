import { InputError } from '../common/errors.js';
import { plural } from '../common/format.js';
import type { SweepIdentity } from './plan.js';
import type { RunRecord } from './record.js';
import { type Header, sameSweep } from './results-format.js';
import { type Part, readResults } from './results-reader.js';
import { runsOf, shardName } from './shard.js';

const MOST_NAMED = 10;

export interface Merged {
  readonly identity: SweepIdentity;
  readonly records: ReadonlyMap<number, RunRecord>;
  readonly warnings: readonly string[];
}

/** The shards in a file. A job that was started twice at once may have written its header twice. */
function partsOf(file: string): Part[] {
  const parts: Part[] = [];
  for (const part of readResults(file).parts) {
    const last = parts.at(-1);
    const continues =
      last && sameSweep(last.header, part.header) && shardName(last.header.shard) === shardName(part.header.shard);
    if (continues) for (const [run, record] of part.records) last.records.set(run, record);
    else parts.push(part);
  }
  return parts;
}

/** The header that most shards agree with; the earliest if there is a tie. */
function commonest(parts: readonly Part[]): Header {
  const kindOf = ({ header }: Part): string => `${header.digest}/${header.shard.count}`;
  const counts = new Map<string, number>();
  for (const part of parts) counts.set(kindOf(part), (counts.get(kindOf(part)) ?? 0) + 1);
  return parts.reduce((best, part) => ((counts.get(kindOf(part)) ?? 0) > (counts.get(kindOf(best)) ?? 0) ? part : best))
    .header;
}

const some = (items: readonly string[]): string[] =>
  items.length > MOST_NAMED ? [...items.slice(0, MOST_NAMED), `and ${items.length - MOST_NAMED} more`] : [...items];

/** Joins the shards of one sweep, or says all that is wrong with them. `expected` is that sweep, if it is known. */
export function mergeShards(files: readonly string[], expected?: SweepIdentity): Merged {
  const read = files.map((file) => ({ file, parts: partsOf(file) }));
  const problems = read.filter(({ parts }) => parts.length === 0).map(({ file }) => `empty: ${file} has no results`);
  const all = read.flatMap(({ parts }) => parts);
  const own = expected ? all.filter(({ header }) => sameSweep(header, expected)) : all;
  const reference = own.length > 0 ? commonest(own) : undefined;
  const shards = new Map<number, Part>();
  for (const part of all) {
    const { file, header, records } = part;
    const name = shardName(header.shard);
    const earlier = shards.get(header.shard.index);
    if (!reference || !sameSweep(header, reference)) {
      problems.push(`foreign: ${file} is from another sweep; the scenario, the grid or the seeds differ`);
    } else if (header.shard.count !== reference.shard.count) {
      problems.push(`foreign: ${file} is shard ${name}, but the sweep was cut into ${reference.shard.count}`);
    } else if (earlier) {
      problems.push(`repeated: shard ${name} is in both ${earlier.file} and ${file}`);
    } else {
      shards.set(header.shard.index, part);
      const due = runsOf(header, header.shard).length;
      if (records.size < due)
        problems.push(`unfinished: shard ${name} in ${file} has ${records.size} of ${plural(due, 'run')}`);
    }
  }
  const count = reference?.shard.count ?? 0;
  const missing = Array.from({ length: count }, (_, at) => at + 1).filter((index) => !shards.has(index));
  const names = some(missing.map((index) => shardName({ index, count }))).join(', ');
  const lines = [
    ...some(problems),
    ...(missing.length > 0 ? [`missing: ${missing.length > 1 ? 'shards' : 'shard'} ${names}`] : []),
  ];
  if (!reference || lines.length > 0) {
    const remedy = 'Give each shard of one sweep once. Running a shard again finishes it.';
    throw new InputError('bad-shards', ['the shards do not make one whole sweep', ...lines].join('\n  '), { remedy });
  }
  const releases = [...new Set(all.map(({ header }) => header.slotwire))];
  return {
    identity: reference,
    records: new Map(all.flatMap(({ records }) => [...records])),
    warnings:
      releases.length > 1 ? [`the shards were run by different releases of Slotwire: ${releases.join(', ')}`] : [],
  };
}
