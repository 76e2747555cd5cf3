import fc from 'fast-check';
import { bufferTime, firstValueFrom, interval, take, timer, toArray } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { Phase } from '../../src/time/clock.js';
import { SimulatedClock } from '../../src/time/simulated-clock.js';
import { WallClock } from '../../src/time/wall-clock.js';

describe('the simulated clock', () => {
  test('rings alarms by time, phase and order, through any setting and cancelling', () => {
    const setting = fc.record({ alarm: fc.nat(19), at: fc.option(fc.nat(5)) });
    fc.assert(
      fc.property(fc.array(setting, { size: 'large' }), (settings) => {
        const clock = new SimulatedClock();
        const phases = Object.values(Phase);
        const rung = [];
        const alarms = Array.from({ length: 20 }, (_, id) =>
          clock.alarm(() => rung.push([clock.nanos(), id % 5, id]), phases[id % 5]),
        );
        const expected = new Map();
        for (const { alarm, at } of settings) {
          if (at === null) alarms[alarm].cancel();
          else alarms[alarm].set(at);
          expected.set(alarm, at);
        }
        clock.flush();
        const due = [...expected].filter(([, at]) => at !== null).map(([id, at]) => [at, id % 5, id]);
        expect(rung).toEqual(due.sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]));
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
