import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { computeBounds } from '../../src/analysis/bounds/index.js';
import { formatSeconds } from '../../src/common/format.js';
import { Random } from '../../src/common/random.js';
import { parseScenario } from '../../src/scenario/load.js';
import { inScratchFolder, SLOTWIRE, sideBySide, target } from './measure.js';

const ROUNDS = 5;

/** Routes of one to `mostHops` hops, one way round a ring, so that every link depends on every other. */
function ring(flowCount: number, linkCount: number, mostHops = 8): object {
  const random = new Random(1, 'bounds');
  const node = (at: number): string => `n${at % linkCount}`;
  const links = Array.from({ length: linkCount }, (_, at) => ({ between: [node(at), node(at + 1)], baud: 921_600 }));
  const flows = Array.from({ length: flowCount }, (_, index) => {
    const start = index % linkCount;
    return {
      name: `f${index}`,
      route: Array.from({ length: random.integer(2, mostHops + 1) }, (_, hop) => node(start + hop)),
      weight: random.integer(1, 8),
      bucket: {
        burst: `${random.integer(1, 10)} frames`,
        rate: `${Math.round((random.integer(200, 2000) * 8) / mostHops)}B/s`,
      },
    };
  });
  return { version: 1, duration: '1s', mtu: '64B', links, flows };
}

function oneLink(flowCount: number): object {
  const random = new Random(1, 'one link');
  const flows = Array.from({ length: flowCount }, (_, index) => ({
    name: `f${index}`,
    route: ['a', 'b'],
    weight: random.integer(1, 1000),
    bucket: {
      burst: `${random.integer(100, 5000)}B`,
      rate: `${random.integer(10, 150)}B/s`,
      peak: `${random.integer(200, 900)}B/s`,
    },
  }));
  return {
    version: 1,
    duration: '1s',
    mtu: '64B',
    links: [{ between: ['a', 'b'], rate: `${100 * flowCount}B/s` }],
    flows,
  };
}

/** The median time of `computeBounds` for each scenario, taken in turn so that noise hits all alike. */
function timeBounds(all: readonly object[]): number[] {
  const scenarios = all.map((data) => parseScenario(data));
  const times: number[][] = scenarios.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, scenario] of scenarios.entries()) {
      const started = performance.now();
      const { flows } = computeBounds(scenario);
      times[index].push((performance.now() - started) / 1000);
      if (flows.some(({ delay }) => delay === null)) throw new Error('a flow of the benchmark has no bound');
    }
  }
  return times.map((list) => list.sort((a, b) => a - b)[ROUNDS >> 1]);
}

export async function bench(): Promise<void> {
  const rings = [ring(1000, 100), ring(10_000, 1000)];
  const [small, large, few, many] = timeBounds([...rings, oneLink(1000), oneLink(10_000)]);
  console.log(
    `  computeBounds on a ring: ${formatSeconds(small)} for 1,000 flows over 100 links, ${formatSeconds(large)} for ten times both`,
  );
  console.log(`  computeBounds on one link: ${formatSeconds(few)} for 1,000 flows, ${formatSeconds(many)} for 10,000`);
  target('ten times the flows and links, in the library', large / small, 'at most', 15, '×');
  await inScratchFolder((folder) => {
    const commands = [...rings, ring(1000, 100, 60)].map((data, index) => {
      const file = join(folder, `${index}.json`);
      writeFileSync(file, JSON.stringify(data));
      return [...SLOTWIRE, 'bounds', file, '--json'];
    });
    const [first, second, long] = sideBySide(commands, 3);
    if (JSON.parse(second.stdout).flows.length !== 10_000) throw new Error('slotwire bounds left flows out');
    target('slotwire bounds, 1,000 flows over 100 links', first.seconds, 'at most', 2, ' s');
    target('the same with routes of up to 60 hops', long.seconds, 'at most', 2, ' s');
    target('ten times the flows and links, on the command line', second.seconds / first.seconds, 'at most', 15, '×');
  });
}
