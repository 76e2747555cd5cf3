// `fifo-rr`.
import type { SchedulerSpec } from '../../../scheduling/scheduler.js';
import { isStable } from '../arguments.js';
import { expectation, mixture } from '../distribution.js';
import { stagedMeans } from '../fifo-rr.js';
import { isMemoryless, Segmenter } from '../fifo-rr-segments.js';
import { sum } from '../numeric.js';
import { lineTime, type Queue, type Stream } from '../queues.js';
import { arrivalMisfit, type Fit, type Misfit, misfitOf, type Stay, unstable } from './fit.js';
import { heavyFlow, LIGHT_FLOWS } from './sharing.js';

export function fitDoshiRege(queue: Queue, spec: Extract<SchedulerSpec, { type: 'fifo-rr' }>): Fit | Misfit {
  const { streams, link, slot = 0 } = queue;
  const misfit = spec.per === 'flow' ? (misfitOf(streams) ?? heavyFlow(queue)) : arrivalMisfit(streams);
  if (misfit) return misfit;
  const cuts = new Segmenter(spec, (size) => lineTime(link, size));
  const rate = sum(streams, (stream) => stream.rate);
  const sizes = mixture(streams.map((stream) => [stream.rate, stream.sizes]));
  const firstLoad = rate * expectation(sizes, (size) => cuts.timeThrough(size, 0));
  if (!isStable(firstLoad)) return unstable(rate * expectation(sizes, (size) => cuts.time(size)));

  const { load, firstStage, roundRobin, meanDelay } = stagedMeans(rate, sizes, cuts, slot);
  const turnsOnceThere = (some: Stream['sizes']): number =>
    expectation(some, (size) => cuts.turns(size)) / expectation(some, (size) => Math.min(1, cuts.turns(size)));
  const stays = streams.map((own): Stay | Misfit => {
    const delay = meanDelay(own.sizes);
    if (delay === null) return `${unstable(load)}, and the long messages of ${own.flow.name} pile up`;
    const turns = turnsOnceThere(own.sizes);
    const typical =
      roundRobin?.exact && isMemoryless(own.sizes, cuts) && Math.abs(turns / turnsOnceThere(sizes) - 1) < 1e-6;
    const approximations = typical || Number.isNaN(turns) ? [] : ['every turn of round robin has the same mean wait'];
    // The formulas count from submission, half a slot before the scheduler has the message.
    return { mean: delay - slot / 2, approximations };
  });

  const [p50, p95, p99] = [0.5, 0.95, 0.99].map(firstStage.quantile);
  const details = {
    firstStage: {
      load: firstStage.load,
      meanMessages: firstStage.messages - (rate * slot) / 2,
      wait: { mean: firstStage.mean, p50, p95, p99 },
    },
    ...(roundRobin && {
      roundRobinStage: {
        meanMessages: roundRobin.messages,
        meanStay: roundRobin.stay,
        meanCycle: roundRobin.cycleTime,
      },
    }),
  };
  const approximations = [
    ...(spec.per === 'flow' ? [LIGHT_FLOWS] : []),
    ...(streams.some(({ arrivals }) => arrivals === 'bernoulli') ? ['arrivals are Poisson'] : []),
    ...(isStable(load) ? [] : ['the saturated stage never fills a buffer']),
  ];
  return { model: 'Doshi-Rege FIFO-RR', stays, approximations, details, load };
}
