import { fullFrameCost, type Tariff } from '../wire/cost.js';
import type { ControlBudget, LinkSpec } from './config.js';

const HEARTBEAT_BYTES = 48;
const AUTO_SHARE = 0.025;
const SHORTEST_AUTO_HEARTBEAT = 250e6;

export interface ControlNeeds {
  readonly tariff: Tariff;
  readonly capacity: number;
  readonly arq?: LinkSpec['arq'];
  /** In nanoseconds; chosen from the link's speed if absent. */
  readonly heartbeat?: number;
}

/** The share of a link that is reserved for control frames. */
export function controlBudget({ tariff, capacity, heartbeat }: ControlNeeds): ControlBudget {
  const bytes = HEARTBEAT_BYTES + tariff.overhead;
  const cost = tariff.slotted ? Math.ceil(bytes / fullFrameCost(tariff)) * fullFrameCost(tariff) : bytes;
  const period = heartbeat ?? Math.max(SHORTEST_AUTO_HEARTBEAT, Math.ceil((cost * 1e9) / (AUTO_SHARE * capacity)));
  return { heartbeat: period, burst: cost, rate: (cost * 1e9) / period };
}
