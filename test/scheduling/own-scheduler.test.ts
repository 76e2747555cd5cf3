import { expect, it, vi } from 'vitest';

it("runs the example, whose permutation queues all have Yates's mean delay of 9 slots", async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  await import('../../examples/own-scheduler.js');
  const lines = log.mock.calls.map(([line]) => /mean (\S+) ms {2}p99 (\S+) ms/.exec(line)?.slice(1).map(Number) ?? []);
  log.mockRestore();
  expect(lines).toHaveLength(4);
  // With 20,000 messages the mean has a standard error of about 2%.
  for (const [mean] of lines.slice(0, 3)) expect(Math.abs(mean - 9)).toBeLessThan(0.5);
  const [[, lcfsTail], , [, roundRobinTail]] = lines;
  expect(lcfsTail).toBeGreaterThan(1.2 * roundRobinTail);
});
