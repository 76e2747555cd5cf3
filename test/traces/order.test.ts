import fc from 'fast-check';
import { expect, it } from 'vitest';
import { literal, matcher } from '../../src/traces/match.js';
import { Playback, type Timing } from '../../src/traces/playback.js';
import { TraceRecord } from '../../src/traces/record.js';
import { Sorter } from '../../src/traces/sorter.js';
import { drain } from '../../src/traces/trace.js';
import { LITTLE } from '../../tools/traces/containers.js';
import { micros, read } from './read.js';

const times = fc.array(fc.nat(20), { minLength: 1, maxLength: 60 });
const stablySorted = (list: number[]) => [...list.entries()].sort((a, b) => a[1] - b[1]);

it('puts records in order, keeps ties as they were, and counts the late ones', () => {
  const property = fc.property(times, (list) => {
    const file = LITTLE.pcap(
      147,
      list.map((time, index) => ({ ticks: micros(time), data: Buffer.of(index) })),
    );
    const { trace, times: found, payloads } = read(file);
    const expected = stablySorted(list).map(([index, time]) => [index, 1000 * (time - Math.min(...list))]);
    expect(found.map((time, at) => [Number.parseInt(payloads[at], 16), time])).toEqual(expected);
    expect(trace.outOfOrder).toBe(
      list.filter((time, index) => list.slice(0, index).some((other) => other > time)).length,
    );
  });
  fc.assert(property, { seed: 5, numRuns: 50 });
});

it('sorts through a temporary file as it does in memory', () => {
  const property = fc.property(times, (list) => {
    const sorter = new Sorter(100_000);
    for (const [index, time] of list.entries()) {
      const size = 1 + 1000 * index;
      sorter.add(
        Object.assign(new TraceRecord(), { time, flow: index, size, stored: size, bytes: Buffer.alloc(size, index) }),
      );
    }
    const found: number[][] = [];
    drain(sorter, ({ flow, time, bytes, start, stored }) =>
      found.push([flow, time, bytes[start], bytes[start + stored - 1]]),
    );
    expect(found).toEqual(stablySorted(list).map(([index, time]) => [index, time, index, index]));
  });
  fc.assert(property, { seed: 5, numRuns: 30 });
});

it.each<[Timing, number[]]>([
  [{}, [0, 1, 2, 12]],
  [{ from: 0.5e9, to: 12e9 }, [0.5, 1.5]],
  [{ speed: 2 }, [0, 0.5, 1, 6]],
  [{ maxGap: 3e9, speed: 2 }, [0, 0.5, 1, 2.5]],
  [{ loop: true }, [0, 1, 2, 12, 16, 17, 18]],
  [{ loop: true, from: 3e9, speed: 0.5 }, [18]],
  [{ loop: true, from: 11e9, speed: 0.2 }, [5, 10, 15]],
  [{ loop: true, from: 13e9 }, []],
])('plays %j', (timing, expected) => {
  const { trace } = read('time [s],size\n100,1\n101,1\n102,1\n112,1\n');
  const played: number[] = [];
  drain(new Playback(trace, timing, false, 20e9), ({ time }) => played.push(time / 1e9));
  expect(played).toEqual(expected);
});

it('matches names by stars and exclusions', () => {
  const names = ['udp a', 'udp b', 'tcp a', 'aa'];
  expect(names.filter(matcher(['udp*', '!*b']))).toEqual(['udp a']);
  expect(names.filter(matcher(['!*p *']))).toEqual(['aa']);
  expect(names.filter(matcher(['aa*a']))).toEqual([]);
  const name = fc.string({ unit: fc.constantFrom(...'a*!\\'), maxLength: 3 });
  const property = fc.property(name, name, (one, other) => {
    expect(matcher([literal(one)])(other)).toBe(one === other);
    expect(matcher([`!${literal(one)}`])(other)).toBe(one !== other);
  });
  fc.assert(property, { seed: 5, numRuns: 1000 });
});
