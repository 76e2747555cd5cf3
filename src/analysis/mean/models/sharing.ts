// Queues in which a message's stay grows with its own length, and with the load of the others only.

import { sum } from '../numeric.js';
import { isOneFrame, type Queue, totalLoad } from '../queues.js';
import { companions, type Fit, frameResidual, type Misfit, misfitOf, type Stay } from './fit.js';
import { fitFcfs, hasOneServiceTime } from './in-order.js';

/** Later arrivals stretch the frame on the line and all of a message but its last frame. */
function stretchedStays({ streams, slot }: Queue): Stay[] {
  const load = totalLoad(streams);
  return streams.map((own) => {
    const { mean, lastFrame } = own.service;
    const alongside = (width: number): number =>
      sum(streams, (other) => {
        const { before, after } = companions(own, other, width);
        return ((before + after) / 2) * other.service.mean;
      });
    const found = slot === undefined ? frameResidual(streams) : alongside(slot);
    return { mean: (found + mean - lastFrame) / (1 - load) + lastFrame };
  });
}

/** Unslotted LCFS that interrupts between frames. */
export const fitLcfs = (queue: Queue): Fit | Misfit =>
  misfitOf(queue.streams) ?? { model: 'M/G/1 LCFS', stays: stretchedStays(queue) };

export const fitSharing = (queue: Queue, approximation: string): Fit | Misfit =>
  misfitOf(queue.streams) ?? {
    model: 'processor sharing',
    stays: stretchedStays(queue),
    approximations: [approximation],
  };

/** Unslotted `message-rr`. No turn interrupts a message of one frame, and the order leaves the mean alone. */
export function fitUnslottedRoundRobin(queue: Queue): Fit | Misfit {
  if (queue.streams.every(isOneFrame)) return fitFcfs(queue);
  return fitSharing(queue, 'messages share the line evenly, and not a frame at a time');
}

export const LIGHT_FLOWS =
  'a flow seldom has two messages in the queue, so sharing among flows is sharing among messages';

/** Why a discipline among flows cannot pass for one among messages (Yates 7.3 and 9.1), if that is so. */
export function heavyFlow({ streams }: Queue): Misfit | undefined {
  const spare = 1 - totalLoad(streams);
  const heavy = streams.find(({ load }) => load / (spare + load) > 0.25);
  return heavy && `${heavy.flow.name} often has several messages queued, which no model of sharing among flows covers`;
}

/**
 * Messages of one frame and one time leave at the same instants in any order, so the link holds as many as under FCFS.
 * Flows that the discipline cannot tell apart have equal parts of them. `wrr` gives each a fixed place in its cycle.
 */
function fitEqualFrames(queue: Queue, alikeWeights: boolean, refusal: Misfit | undefined): Fit {
  const { streams, link } = queue;
  const { model, stays: inOrder } = fitFcfs(queue) as Fit;
  const messages = sum(streams, ({ rate }, index) => rate * (inOrder[index] as Stay).mean);
  const mean = messages / sum(streams, ({ rate }) => rate);
  const alike = alikeWeights && streams.every(({ rate }) => Math.abs(rate / streams[0].rate - 1) < 1e-9);
  if (!alike) return { model, messages, stays: streams.map(() => refusal ?? { mean, approximations: [LIGHT_FLOWS] }) };
  const even = link.scheduler.type !== 'wrr' && streams.every(({ arrivals }) => arrivals === 'poisson');
  const approximations = even ? [] : ['the order of the flows in the file favours none'];
  return { model, messages, stays: streams.map(() => ({ mean, approximations })) };
}

/** `rr`, `pgps`, `wf2q`, `wrr` and `drr` with several flows. */
export function fitFlowSharing(queue: Queue): Fit | Misfit {
  const { streams, link } = queue;
  const misfit = misfitOf(streams);
  if (misfit) return misfit;
  const weighted = link.scheduler.type !== 'rr' && streams.some(({ weight }) => weight !== streams[0].weight);
  const refusal = weighted ? `no model covers ${link.scheduler.type} with unequal weights` : heavyFlow(queue);
  if (streams.every(isOneFrame) && hasOneServiceTime(streams)) return fitEqualFrames(queue, !weighted, refusal);
  return refusal ?? fitSharing(queue, LIGHT_FLOWS);
}
