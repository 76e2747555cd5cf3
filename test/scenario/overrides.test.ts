import { describe, expect, it } from 'vitest';
import { loadScenario, parseScenario, type ScenarioOverrides } from '../../src/scenario/load.js';
import { minimal, refusal } from './support.js';

const drone = (overrides: ScenarioOverrides) => loadScenario('examples/drone.yaml', overrides);

describe('overrides', () => {
  it('replace the seed, the duration and every scheduler', () => {
    expect(drone({ scheduler: 'FCFS', seed: 7, duration: '2min' })).toMatchObject({
      seed: 7,
      duration: 120e9,
      links: [{ scheduler: { type: 'fcfs' } }, { scheduler: { type: 'fcfs' } }],
    });
    for (const scheduler of ['{ type: drr, quantum: 100B }', { type: 'drr', quantum: '100B' }]) {
      expect(drone({ scheduler }).links[1].scheduler).toEqual({ type: 'drr', quantum: 100 });
    }
  });

  it("keep a link's settings when given its own type's name", () => {
    const data = minimal({ link: { scheduler: { type: 'message-rr', arrivals: 'front' } } });
    expect(parseScenario(data, { scheduler: 'Message-RR' }).links[0].scheduler).toMatchObject({ arrivals: 'front' });
  });

  it('set values by path', () => {
    const { mtu, links, flows } = drone({
      scheduler: 'drr',
      set: {
        mtu: '32B',
        'links.*.baud': '9600',
        'links[0].baud': 19_200,
        'links.1.scheduler.quantum': '99B',
        'links.1.faults.bitErrorRate': '1e-5',
        'flows.status.weight': '[2, 3]',
        'flows.logs.source.every': '1s',
        'flows.3.bucket': 'null',
      },
    });
    expect(mtu).toBe(32);
    expect(links).toMatchObject([
      { lineRate: 1920 },
      { lineRate: 960, scheduler: { type: 'drr', quantum: 99 }, faults: { bitErrorRate: 1e-5 } },
    ]);
    expect(flows[0].hops.map(({ weight }) => weight)).toEqual([2, 3]);
    expect(flows[2].source).toMatchObject({ every: 1e9 });
    expect(flows[3].bucket).toBeUndefined();
  });

  it('find a flow whose name has dots, and change neither shared values nor the input', () => {
    const source = { type: 'periodic', every: '1s', size: '1B' };
    const flows = ['10.0.0.1', '10'].map((name) => ({ name, route: ['a', 'b'], source }));
    const scenario = parseScenario(minimal({ top: { flows } }), { set: { 'flows.10.0.0.1.source.every': '2s' } });
    expect(scenario.flows).toMatchObject([{ source: { every: 2e9 } }, { source: { every: 1e9 } }]);
    expect(source.every).toBe('1s');
  });

  it.each([
    [{ scheduler: 'pgsp' }, '--scheduler', '"pgps"'],
    [{ scheduler: '{ type: drr' }, '--scheduler', 'brackets'],
    [{ scheduler: '{ type: drr, quantm: 1B }' }, '--scheduler', '"quantum"'],
    [{ seed: 1.5 }, '--seed', 'whole number'],
    [{ duration: '5' }, '--duration', '5s'],
    [{ set: { 'flows.staus.weight': 1 } }, 'flows.staus.weight', '"status"'],
    [{ set: { 'links.2.baud': 1 } }, 'links.2.baud', '0 to 1'],
    [{ set: { 'links.*.buad': 1 } }, 'links.*.buad', '"baud"'],
    [{ set: { 'flows.logs.bucket.rate': '1B/s' } }, 'flows.logs.bucket.rate', 'burst'],
    [{ set: { '__proto__.mtu': '1B' } }, '__proto__.mtu', 'one of'],
    [{ set: { 'links..baud': 1 } }, 'links..baud', 'flows.status.weight'],
  ])('%j is blamed on the override', (overrides, key, remedy) => {
    const error = refusal(() => drone(overrides));
    expect(error.place).toEqual({ key });
    expect(error.remedy).toContain(remedy);
  });

  it('are named when they break a line of the file, and not when the file was broken anyway', () => {
    const data = minimal({ top: { slot: '100ms' } });
    expect(refusal(() => parseScenario(data, { set: { mtu: '200B' } })).message).toMatch(
      /^slot: .*with mtu overridden/,
    );
    expect(refusal(() => parseScenario({ ...data, slot: '1ms' }, { seed: 2 })).message).not.toContain('overridden');
  });
});
