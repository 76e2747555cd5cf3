import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseScenario } from '../../src/scenario/load.js';
import { refusal } from './support.js';

type Link = readonly [a: number, b: number, rate: number];
type Flow = readonly [from: number, to: number, rate: number];

function routesOf(links: readonly Link[], flows: readonly Flow[], fixed: object[] = []): number[][] {
  return parseScenario({
    framing: 'none',
    links: links.map(([a, b, rate]) => ({ between: [a, b], rate: `${rate}B/s` })),
    flows: [
      ...flows.map(([from, to, rate], name) => ({
        name,
        from,
        to,
        source: { type: 'poisson', rate: `${rate}/s`, size: '1B' },
      })),
      ...fixed,
    ],
  }).flows.map(({ route }) => route.map(Number));
}

function heaviest(links: readonly Link[], flows: readonly Flow[], routes: number[][]): number {
  const load = (a: number, b: number) =>
    flows.reduce(
      (sum, [, , rate], index) =>
        sum + (routes[index].some((node, hop, route) => node === a && route[hop + 1] === b) ? rate : 0),
      0,
    );
  return Math.max(...links.flatMap(([a, b, rate]) => [load(a, b) / rate, load(b, a) / rate]));
}

function allRoutes(links: readonly Link[], route: number[], to: number): number[][] {
  const here = route[route.length - 1];
  if (here === to) return [route];
  const next = links.flatMap(([a, b]) => (a === here ? [b] : b === here ? [a] : []));
  return next.filter((node) => !route.includes(node)).flatMap((node) => allRoutes(links, [...route, node], to));
}

const TRIANGLE: Link[] = [
  [0, 1, 100],
  [0, 2, 100],
  [2, 1, 100],
];

describe('routing by load', () => {
  it('finds the least heaviest load on small networks, as brute force does', () => {
    const rate = fc.integer({ min: 1, max: 9 });
    const flow = fc.tuple(fc.nat(4), fc.integer({ min: 1, max: 4 }), rate);
    fc.assert(
      fc.property(
        fc.array(rate, { minLength: 5, maxLength: 7 }),
        fc.array(flow, { minLength: 1, maxLength: 4 }),
        (rates, ends) => {
          const links = rates.map((speed, index): Link => [index % 5, (index + (index < 5 ? 1 : 2)) % 5, 10 * speed]);
          const flows = ends.map(([from, ahead, speed]): Flow => [from, (from + ahead) % 5, speed]);
          const choices = flows.reduce<number[][][]>(
            (partial, [from, to]) =>
              allRoutes(links, [from], to).flatMap((route) => partial.map((routes) => [...routes, route])),
            [[]],
          );
          const found = routesOf(links, flows);
          expect(found.map((route) => [route[0], route.at(-1)])).toEqual(flows.map(([from, to]) => [from, to]));
          expect(heaviest(links, flows, found)).toBeCloseTo(
            Math.min(...choices.map((routes) => heaviest(links, flows, routes))),
            9,
          );
        },
      ),
      { seed: 9, numRuns: 150 },
    );
  });

  it('splits 3, 3, 2, 2, 2 evenly, which placing the heaviest first does not', () => {
    const flows = [3, 3, 2, 2, 2].map((rate): Flow => [0, 1, rate]);
    expect(heaviest(TRIANGLE, flows, routesOf(TRIANGLE, flows))).toBeCloseTo(0.06, 9);
  });

  it('avoids the load of fixed routes, but takes no needless detour', () => {
    const busy = { name: 'busy', route: [0, 1], source: { type: 'periodic', every: '1s', size: '50B' } };
    expect(routesOf(TRIANGLE, [[0, 1, 10]], [busy])[0]).toEqual([0, 2, 1]);
    expect(
      routesOf(TRIANGLE, [
        [1, 0, 50],
        [0, 1, 1],
        [0, 1, 1],
      ]),
    ).toEqual([
      [1, 0],
      [0, 1],
      [0, 1],
    ]);
  });

  it('says when no links lead there', () => {
    expect(
      refusal(() =>
        routesOf(
          [
            [0, 1, 1],
            [2, 3, 1],
          ],
          [[0, 3, 1]],
        ),
      ),
    ).toMatchObject({ code: 'no-link', place: { key: 'flows[0].to' } });
  });
});
