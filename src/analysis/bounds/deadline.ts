import { formatBytes, formatSeconds } from '../../common/format.js';
import { isGps } from './assignment.js';
import { bucketBacklog } from './buffers.js';
import { type Flow, type Queue, queueName } from './model.js';
import type { HopBound } from './result.js';

export interface Shortcoming {
  readonly kind: 'bound' | 'source' | 'loss' | 'buffer' | 'late';
  readonly reason: string;
  /** The hop at fault, where there is one. */
  readonly hop?: number;
}

export function nonconformance({ conformance }: Flow): string | undefined {
  if (!conformance?.why) return undefined;
  return `${conformance.verdict === 'no' ? 'does not' : 'may not'} conform to its bucket: ${conformance.why}`;
}

/** Under GPS and `rr` a flow's turn comes round however long its queue is. Elsewhere only its bound limits the wait. */
function longestPause({ lanes, frame, spec }: Flow, delay: number): number {
  const takesTurns = lanes.every(({ queue }) => isGps(queue) || queue.link.scheduler.type === 'rr');
  const rounds = lanes.reduce((sum, { queue }) => sum + (queue.lanes.length * frame) / queue.rate, 0);
  return (takesTurns ? Math.min(rounds, delay) : delay) + frame / (spec.bucket?.rate ?? Infinity);
}

/** What keeps a flow with a delay bound from delivering every message on time, if anything does. */
export function shortcomingOf(
  flow: Flow,
  delay: number,
  hops: readonly HopBound[],
  losses: ReadonlyMap<Queue, string>,
): Shortcoming | undefined {
  const { deadline = Infinity } = flow.spec;
  const wait = flow.conformance?.wait ?? 0;
  if (wait === Infinity) return { kind: 'source', reason: `its source ${nonconformance(flow)}` };
  for (const { hop, queue } of flow.lanes) {
    const reason = losses.get(queue);
    if (reason) return { kind: 'loss', hop, reason };
  }
  if ((wait + delay) * 1e9 > deadline) {
    const waiting = wait > 0 ? `, after up to ${formatSeconds(wait)} in the bucket,` : '';
    const excess = formatSeconds(wait + delay - deadline / 1e9);
    return { kind: 'late', reason: `its bound of ${formatSeconds(delay)}${waiting} is ${excess} too long` };
  }
  const pause = longestPause(flow, delay);
  if (pause > flow.lifetime) {
    const [apart, lifetime] = [pause, flow.lifetime].map(formatSeconds);
    const reason = `the frames of one message can come ${apart} apart, and a node gives it up after ${lifetime}`;
    return { kind: 'loss', reason };
  }
  const shaping = bucketBacklog(flow);
  if (Math.floor(shaping) > hops[0].buffer) {
    const reason = `${formatBytes(shaping)} can wait in its bucket, and the buffer is ${formatBytes(hops[0].buffer)}`;
    return { kind: 'buffer', hop: 0, reason };
  }
  const hop = hops.findIndex(({ allocate, buffer }) => (allocate ?? Infinity) > buffer);
  if (hop < 0) return undefined;
  const { backlog, buffer } = hops[hop];
  const need = backlog === null ? 'has no bound' : `can reach ${formatBytes(backlog)}`;
  return {
    kind: 'buffer',
    hop,
    reason: `its backlog on ${queueName(hops[hop])} ${need}, and the buffer is ${formatBytes(buffer)}`,
  };
}
