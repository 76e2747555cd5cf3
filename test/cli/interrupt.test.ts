import { afterEach, expect, test, vi } from 'vitest';
import { interruptible } from '../../src/cli/shared/interrupt.js';
import { Progress } from '../../src/cli/shared/progress.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

// Without a listener, a signal ends the process.
test('the echo of a Ctrl-C is caught while the results are printed, and a later one is not', async () => {
  vi.useFakeTimers();
  const others = process.listenerCount('SIGINT');
  const aborted = await interruptible(async (signal) => {
    process.listeners('SIGINT').at(-1)?.('SIGINT');
    return signal.aborted;
  });
  expect(aborted).toBe(true);
  vi.advanceTimersByTime(999);
  expect(process.listenerCount('SIGINT')).toBe(others + 1);
  vi.advanceTimersByTime(1);
  expect(process.listenerCount('SIGINT')).toBe(others);
});

test('work that ends by itself leaves Ctrl-C as it was', async () => {
  const others = process.listenerCount('SIGINT');
  await interruptible(async () => {});
  expect(process.listenerCount('SIGINT')).toBe(others);
});

test.each([
  [true, ['\rat 500\x1b[K', '\rat 600\x1b[K', '\r\x1b[K']],
  [false, []],
])('progress shows after half a second, ten times a second, if on a terminal: %s', (isTTY, expected) => {
  const written: string[] = [];
  let now = 0;
  vi.stubGlobal('performance', { now: () => now });
  vi.stubGlobal('process', { ...process, stderr: { isTTY, write: (text: string) => written.push(text) } });
  const progress = new Progress();
  for (; now < 700; now += 50) progress.update(() => `at ${now}`);
  progress.clear();
  vi.unstubAllGlobals();
  expect(written).toEqual(expected);
});
