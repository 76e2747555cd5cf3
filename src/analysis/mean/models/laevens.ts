// Slotted `message-rr` with `arrivals: back`.
import type { SizeSpec } from '../../../traffic/spec.js';
import { phaseTypeRoundRobin, switchThroughput } from '../laevens.js';
import { sum } from '../numeric.js';
import type { PhaseType } from '../phase-type.js';
import type { Queue } from '../queues.js';
import { framePhases, mixedPhases } from '../sizes.js';
import { type Fit, isLoneBernoulli, type Misfit, misfitOf, type Stay } from './fit.js';
import { fitSharing } from './sharing.js';

/** The limit takes 30 solutions of the queue. */
const MAX_PHASES_FOR_SWITCH = 48;

export function fitLaevens(queue: Queue, slot: number, groups: boolean): Fit | Misfit {
  const { streams, link } = queue;
  const misfit = misfitOf(streams);
  if (misfit) return misfit;
  const { mtu } = link.tariff;

  // Flows with the same sizes share their phases.
  const kinds = new Map<string, { rate: number; phases: PhaseType | undefined; first: number }>();
  let count = 0;
  const kindOf = streams.map(({ size, rate }) => {
    const key = JSON.stringify(size);
    const kind = kinds.get(key) ?? { rate: 0, phases: framePhases(size as SizeSpec, mtu), first: count };
    if (!kinds.has(key)) count += kind.phases?.initial.length ?? 0;
    kinds.set(key, kind);
    kind.rate += rate;
    return kind;
  });
  const length = mixedPhases([...kinds.values()].map(({ rate, phases }) => [rate, phases]));
  if (!length) return fitSharing(queue, 'the mean hardly depends on the spread of the lengths');

  const mean = sum(streams, ({ rate }) => rate * slot);
  const variance = mean - sum(streams, ({ rate, arrivals }) => (arrivals === 'bernoulli' ? (rate * slot) ** 2 : 0));
  const { types } = phaseTypeRoundRobin({ arrivals: { mean, variance }, length });
  const stays = streams.map(({ size, rate }, index): Stay => {
    const kind = kindOf[index];
    const { initial } = kind.phases as PhaseType;
    const own = types.slice(kind.first, kind.first + initial.length);
    const byType = own.map((type) => ({
      meanMessages: (type.messages * rate) / kind.rate,
      meanWait: type.wait * slot,
    }));
    return {
      mean: slot * sum(own, ({ delay }, phase) => initial[phase] * delay),
      details: size?.type === 'phase-type' && size.unit === mtu ? { types: byType } : {},
    };
  });

  const poisson = streams.every(({ arrivals }) => arrivals === 'poisson');
  const lone = isLoneBernoulli(queue);
  const approximations = [
    ...(poisson || lone ? [] : ['messages that enter at the same boundary do so in random order']),
    ...(groups && !lone ? ['messages form no groups'] : []),
  ];
  const details =
    poisson && count <= MAX_PHASES_FOR_SWITCH
      ? { switchThroughput: { rr: switchThroughput(length, 'rr'), fcfs: switchThroughput(length, 'fcfs') } }
      : {};
  return { model: 'Laevens round robin', stays, approximations, details };
}
