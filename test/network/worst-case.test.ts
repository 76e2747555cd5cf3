import { expect, test } from 'vitest';
import { runScenario } from '../../src/network/run.js';
import { stageWorstCase } from '../../src/network/worst-case.js';
import { parseScenario } from '../../src/scenario/load.js';
import { bulk, line, route, shaped, WORKED_EXAMPLE } from '../analysis/bounds/support.js';

async function reach(data, name) {
  const staged = await stageWorstCase(parseScenario(data), name);
  const result = await runScenario(staged.scenario, staged.options);
  const { ratio } = staged.summarize(result);
  expect(result.ok).toBe(true);
  expect(ratio).toBeLessThanOrEqual(1);
  return ratio;
}

test.each(['a', 'b', 'c'])('flow %s of the worked example reaches 0.95 of its bound', async (name) => {
  expect(await reach(line(WORKED_EXAMPLE, { mtu: '3B' }), name)).toBeGreaterThan(0.95);
});

test.each(['fcfs', 'wf2q', 'priority'])('so does one link under %s', async (scheduler) => {
  expect(await reach(line(WORKED_EXAMPLE, { mtu: '3B', link: { scheduler } }), 'a')).toBeGreaterThan(0.95);
});

const crossed = (top, scale = 1) =>
  line(
    [
      shaped('through', 1000 * scale, 3, { route: route(0, 3) }),
      ...[1, 2, 3].map((hop) =>
        shaped(`x${hop}`, 1000 * scale, 1 + hop, { route: route(hop - 1, hop), weight: 2 * hop }),
      ),
    ],
    { hops: 3, ...top },
  );

test.each([
  ['unslotted', crossed({})],
  ['slotted', crossed({ slot: '1ms' })],
  ['with propagation', crossed({ link: { propagation: '30ms' } })],
  ['framed', crossed({ framing: 'protobuf', mtu: '32B' }, 5)],
])('three hops with one-hop cross traffic reach 0.85 of the bound: %s', async (_, data) => {
  expect(await reach(data, 'through')).toBeGreaterThan(0.85);
});

test('an unknown flow, or one without a bound, is refused', async () => {
  const scenario = parseScenario(line([shaped('status', 100, 1), bulk()]));
  await expect(stageWorstCase(scenario, 'statos')).rejects.toThrow(/no flow "statos".*status/s);
  await expect(stageWorstCase(scenario, 'bulk')).rejects.toThrow(/bulk has no bound: it has no bucket/);
});
