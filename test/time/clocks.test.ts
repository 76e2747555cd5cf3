import fc from 'fast-check';
import { bufferTime, firstValueFrom, interval, take, timer, toArray } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { Phase } from '../../src/time/clock.js';
import { DelayLine } from '../../src/time/delay-line.js';
import { SimulatedClock } from '../../src/time/simulated-clock.js';
import { WallClock } from '../../src/time/wall-clock.js';

describe('the simulated clock', () => {
  test('rings alarms by time, phase and order, through any setting and cancelling, also by ringing alarms', () => {
    const COUNT = 60;
    const setting = fc.record({ id: fc.nat(COUNT - 1), after: fc.option(fc.nat(5), { freq: 8 }) });
    const steps = fc.array(fc.array(setting, { maxLength: 3 }), { size: 'large' });
    fc.assert(
      fc.property(fc.array(setting, { minLength: 1, size: 'large' }), steps, (atStart, onRinging) => {
        const clock = new SimulatedClock();
        const phases = Object.values(Phase);
        const due = new Map();
        const [rung, expected] = [[], []];
        const apply = (settings = []) => {
          for (const { id, after } of settings) {
            if (after === null) alarms[id].cancel();
            else alarms[id].set(clock.nanos() + after);
            if (after === null) due.delete(id);
            else due.set(id, clock.nanos() + after);
          }
        };
        const ring = (id) => {
          const [first] = [...due].sort(([a, aAt], [b, bAt]) => aAt - bAt || (a % 5) - (b % 5) || a - b);
          expected.push(first);
          due.delete(id);
          apply(onRinging[rung.push([id, clock.nanos()]) - 1]);
        };
        const alarms = Array.from({ length: COUNT }, (_, id) => clock.alarm(() => ring(id), phases[id % 5]));
        apply(atStart);
        clock.flush();
        expect(rung).toEqual(expected);
        expect(due.size).toBe(0);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test('has a delay line keep order and times, however many items it holds', () => {
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.nat(3), fc.nat(30)), { size: 'large' }), (items) => {
        const clock = new SimulatedClock();
        const [seen, expected] = [[], []];
        const line = new DelayLine(clock, (item) => seen.push([item, clock.nanos()]));
        for (const [item, [gap, delay]] of items.entries()) {
          clock.advanceTo(clock.nanos() + gap);
          line.push(item, clock.nanos() + delay);
          expected.push([item, Math.max(clock.nanos() + delay, expected.at(-1)?.[1] ?? 0)]);
        }
        clock.flush();
        expect(seen).toEqual(expected);
      }),
      { seed: 1 },
    );
  });

  test('lets a ringing alarm cancel and set others', () => {
    const clock = new SimulatedClock();
    const rung = [];
    const [cancelled, moved] = ['cancelled', 'moved'].map((name) =>
      clock.alarm(() => rung.push([name, clock.nanos()])),
    );
    cancelled.set(20);
    moved.set(30);
    clock
      .alarm(() => {
        cancelled.cancel();
        moved.set(5);
      })
      .set(10);
    clock.advanceTo(100);
    expect(rung).toEqual([['moved', 10]]);
    expect(clock.nanos()).toBe(100);
  });

  test("runs RxJS's own timers, in milliseconds", () => {
    const clock = new SimulatedClock();
    const seen = [];
    interval(300, clock)
      .pipe(take(5), bufferTime(1000, clock))
      .subscribe((batch) => seen.push([clock.now(), batch]));
    timer(86_400_000, clock).subscribe(() => seen.push(clock.nanos()));
    timer(5, clock)
      .subscribe(() => seen.push('unsubscribed'))
      .unsubscribe();
    clock.flush();
    expect(seen).toEqual([[1000, [0, 1, 2]], [1500, [3, 4]], 86_400e9]);
  });
});

describe('the wall clock', () => {
  test('never rings early, and gives a late alarm its own time, so that lateness does not add up', async () => {
    const clock = new WallClock();
    const seen = [];
    await new Promise((resolve) => {
      const alarm = clock.alarm(() => {
        seen.push({ planned: alarm.at, told: clock.nanos(), real: clock.real() });
        if (seen.length === 20) resolve();
        else alarm.set(clock.nanos() + 1e6);
      }, Phase.choice);
      alarm.set(clock.nanos() + 1e6);
    });
    for (const [index, { planned, told, real }] of seen.entries()) {
      expect(told).toBe(seen[0].planned + index * 1e6);
      expect(real).toBeGreaterThanOrEqual(planned);
    }
  });

  test('is an RxJS scheduler', async () => {
    expect(await firstValueFrom(interval(1, new WallClock()).pipe(take(3), toArray()))).toEqual([0, 1, 2]);
  });
});
