import { formatBytes, formatSeconds } from '../../common/format.js';
import type { LinkSpec } from '../../node/config.js';
import { type Flow, queueName } from './model.js';
import type { HopBound } from './result.js';

export interface Shortcoming {
  readonly kind: 'bound' | 'source' | 'loss' | 'buffer' | 'late';
  readonly reason: string;
  /** The hop at fault, where there is one. */
  readonly hop?: number;
}

export const isLossy = ({ faults }: LinkSpec): boolean =>
  Boolean(faults?.bitErrorRate || faults?.byteDropRate || faults?.bursts || faults?.outages?.length);

export function nonconformance({ conformance }: Flow): string | undefined {
  if (!conformance?.why) return undefined;
  return `${conformance.verdict === 'no' ? 'does not' : 'may not'} conform to its bucket: ${conformance.why}`;
}

/** What keeps a flow with a delay bound from delivering every message on time, if anything does. */
export function shortcomingOf(flow: Flow, delay: number, hops: readonly HopBound[]): Shortcoming | undefined {
  const { deadline = Infinity } = flow.spec;
  const wait = flow.conformance?.wait ?? 0;
  if (wait === Infinity) return { kind: 'source', reason: `its source ${nonconformance(flow)}` };
  for (const { hop, queue } of flow.lanes) {
    const { scheduler } = queue.link;
    const blocks = scheduler.type === 'message-rr' && scheduler.maxMessages !== undefined;
    if (isLossy(queue.link))
      return { kind: 'loss', hop, reason: `the faults of ${queueName(queue)} can lose its frames` };
    if (blocks) return { kind: 'loss', hop, reason: `maxMessages on ${queueName(queue)} can block its messages` };
  }
  if ((wait + delay) * 1e9 > deadline) {
    const waiting = wait > 0 ? `, after up to ${formatSeconds(wait)} in the bucket,` : '';
    const excess = formatSeconds(wait + delay - deadline / 1e9);
    return { kind: 'late', reason: `its bound of ${formatSeconds(delay)}${waiting} is ${excess} too long` };
  }
  const hop = hops.findIndex(({ backlog, buffer }) => Math.floor(backlog ?? Infinity) > buffer);
  if (hop < 0) return undefined;
  const { backlog, buffer } = hops[hop];
  const need = backlog === null ? 'has no bound' : `can reach ${formatBytes(backlog)}`;
  return {
    kind: 'buffer',
    hop,
    reason: `its backlog on ${queueName(hops[hop])} ${need}, and the buffer is ${formatBytes(buffer)}`,
  };
}
