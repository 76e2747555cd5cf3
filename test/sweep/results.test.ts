import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Journal } from '../../src/sweep/journal.js';
import { mergeShards } from '../../src/sweep/merge.js';
import { readResults } from '../../src/sweep/results-reader.js';
import { WHOLE } from '../../src/sweep/shard.js';
import { summarizeSweep } from '../../src/sweep/summarize.js';
import { scratchFile, scratchFolder } from '../support/cli.js';
import { HEADER, planOf, RESULTS, RUNS } from './support.js';

const WHOLE_FILE = HEADER + RUNS.join('');
const { identity } = await planOf();
const saved = (content) => scratchFile('results.jsonl', content);
const records = RUNS.map((line) => JSON.parse(line));

/** Resumes from a file, adds the runs that it lacks, and returns how many it had. */
function finish(file) {
  const journal = new Journal(file, identity, WHOLE);
  const had = journal.records.size;
  for (const record of records) if (!journal.records.has(record.run)) journal.add(record);
  journal.close();
  return had;
}

describe('a results file of version 1', () => {
  test('still opens, with the means and intervals of its runs', () => {
    const merged = mergeShards([RESULTS]);
    const { points } = summarizeSweep(merged.identity, merged.records);
    expect(points.map((point) => point.settings)).toEqual([{ baud: '9600' }, { baud: '19200' }]);
    // 6 bytes and 18 of framing, at 960 and 1,920 bytes a second.
    expect(points.map(({ flows }) => flows[1].delay.mean)).toMatchObject([
      { mean: 0.025, halfWidth: 0 },
      { mean: 0.0125, halfWidth: 0 },
    ]);
    const [a, b, c] = records.slice(0, 3).map((run) => run.flows[0].delay.mean);
    const mean = (a + b + c) / 3;
    const deviation = Math.sqrt(((a - mean) ** 2 + (b - mean) ** 2 + (c - mean) ** 2) / 2);
    const [flow] = points[0].flows;
    expect(flow.name).toBe('température');
    expect(flow.delay.mean.mean).toBeCloseTo(mean, 12);
    // Student's t for 2 degrees of freedom, from the tables.
    expect(flow.delay.mean.halfWidth / (deviation / Math.sqrt(3))).toBeCloseTo(4.303, 3);
  });

  test('is still known as the results of its sweep', () => {
    expect(finish(saved(WHOLE_FILE))).toBe(6);
  });
});

describe('resuming', () => {
  test('keeps every whole run, wherever the file was cut', () => {
    const file = saved('');
    const ends = RUNS.map((_, run) => HEADER.length + RUNS.slice(0, run + 1).join('').length);
    const edges = [HEADER.length, ...ends].flatMap((end) => [end - 2, end - 1, end, end + 1]);
    for (const length of [0, 1, 10, 100, 700, 1500, ...edges]) {
      writeFileSync(file, WHOLE_FILE.slice(0, length));
      expect(finish(file), `cut at ${length}`).toBe(ends.filter((end) => end - 1 <= length).length);
      expect(
        readFileSync(file, 'utf8')
          .split(/(?<=\n)/)
          .slice(1),
      ).toEqual(RUNS);
    }
    expect(readdirSync(dirname(file))).toEqual(['results.jsonl']);
  });

  const HALF = HEADER + RUNS.slice(0, 3).join('');
  test.each([
    ['zeros from a power cut', HALF + RUNS[3].slice(0, 50) + '\0'.repeat(4000)],
    ['a byte-order mark and CRLF', `\ufeff${HALF.replaceAll('\n', '\r\n\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${HALF}`, 'utf16le')],
    ['the lines of a job that was started twice', HEADER + HALF + RUNS[1]],
  ])('copes with %s', (_, content) => {
    const file = saved(content);
    expect(finish(file)).toBe(3);
    expect([...mergeShards([file]).records.values()]).toEqual(records);
  });

  test.each([
    ['another sweep', WHOLE_FILE.replace(identity.digest, 'a'.repeat(64)), 'foreign-results'],
    ['another shard', HEADER.replace('"count":1', '"count":2'), 'foreign-results'],
    ['a later version', WHOLE_FILE.replace('"version":1', '"version":2'), 'newer-results'],
    ['a table', 'flow,delay\na,1\n', 'not-sweep-results'],
    ['a note without a line end', 'keep this', 'not-sweep-results'],
    ['other JSON', '{"points":[]}', 'not-sweep-results'],
    ['binary data', Buffer.alloc(100), 'not-sweep-results'],
    ['a damaged line', `${HEADER}${RUNS[0].slice(9)}${RUNS[1]}`, 'damaged-results'],
    ['a figure that is text', HEADER + RUNS[0].replace(/"offered":\d+/, '"offered":"x"'), 'damaged-results'],
    ['a delay that is gone', HEADER + RUNS[0].replace(/"mean":[\d.]+/, '"mean":null'), 'damaged-results'],
    ['a run out of range', HEADER + RUNS[0].replace('"run":0', '"run":6'), 'damaged-results'],
    ['two results for one run', HEADER + RUNS[0] + RUNS[1].replace('"run":1', '"run":0'), 'damaged-results'],
  ])('refuses %s and leaves it as it is', (_, content, code) => {
    const file = saved(content);
    expect(() => finish(file)).toThrow(expect.objectContaining({ code, place: expect.objectContaining({ file }) }));
    expect(readFileSync(file)).toEqual(Buffer.from(content));
  });

  test('reads a file of many blocks', () => {
    const padded = RUNS.map((line) => line.replace('{', `{"later":"${'é'.repeat(300_000)}",`));
    expect([...readResults(saved(HEADER + padded.join(''))).parts[0].records.values()]).toEqual(records);
  });
});

describe('merging', () => {
  const shard = (index, count) =>
    HEADER.replace('{"index":1,"count":1}', JSON.stringify({ index, count })) +
    RUNS.filter((_, run) => run % count === index - 1).join('');
  const merge = (contents, expected?) => {
    const folder = scratchFolder();
    const files = contents.map((_, index) => join(folder, 'abcd'[index]));
    for (const [index, file] of files.entries()) writeFileSync(file, contents[index]);
    return mergeShards(files, expected);
  };
  const [one, two, three] = [1, 2, 3].map((index) => shard(index, 3));
  const foreign = two.replace(identity.digest, 'a'.repeat(64));

  test.each([
    ['in any order', [three, one, two]],
    ['joined into one file', [two + one + three]],
  ])('takes shards %s', (_, contents) => {
    const merged = merge(contents, identity);
    expect(summarizeSweep(merged.identity, merged.records)).toEqual(
      summarizeSweep(identity, new Map(records.entries())),
    );
  });

  test.each([
    ['a missing shard', [one, three], /missing: shard 2\/3\n/],
    ['a repeated shard', [one, two, three, two], /repeated: shard 2\/3 is in both \S+b and \S+d\n/],
    [
      'a foreign shard, even as the first',
      [foreign, one, three],
      /foreign: \S+a is from another sweep.*missing: shard 2\/3/s,
    ],
    ['another cut', [one, two, three, shard(1, 2)], /foreign: \S+d is shard 1\/2, but the sweep was cut into 3/],
    ['an unfinished shard', [one, two.slice(0, -20), three], /unfinished: shard 2\/3 in \S+b has 1 of 2 runs/],
    ['an empty file', [one, '', three], /empty: \S+b/],
  ])('notices %s', (_, contents, message) => {
    expect(() => merge(contents)).toThrow(message);
  });

  test('notices that all shards are of another sweep than the one expected', async () => {
    const other = await planOf({ seed: 5 });
    expect(() => merge([one, two, three], other.identity)).toThrow(/foreign/);
  });
});
