import { DeficitRoundRobin } from './drr.js';
import { Fcfs } from './fcfs.js';
import { FifoRoundRobin } from './fifo-rr.js';
import { Lcfs } from './lcfs.js';
import { MessageRoundRobin } from './message-rr.js';
import { Pgps } from './pgps.js';
import { StrictPriority } from './priority.js';
import { RoundRobin } from './rr.js';
import type { Scheduler, SchedulerContext, SchedulerSpec } from './scheduler.js';
import { StopAndGo } from './stop-and-go.js';
import { VirtualClock } from './virtual-clock.js';
import { Wf2q } from './wf2q.js';
import { WeightedRoundRobin } from './wrr.js';

export function createScheduler(spec: SchedulerSpec, context: SchedulerContext): Scheduler {
  switch (spec.type) {
    case 'fcfs':
      return new Fcfs();
    case 'rr':
      return new RoundRobin(context);
    case 'pgps':
      return new Pgps(context);
    case 'wf2q':
      return new Wf2q(context);
    case 'wrr':
      return new WeightedRoundRobin(context);
    case 'drr':
      return new DeficitRoundRobin(context, spec.quantum);
    case 'priority':
      return new StrictPriority(context);
    case 'virtual-clock':
      return new VirtualClock(context);
    case 'stop-and-go':
      return new StopAndGo(context, spec.period);
    case 'lcfs':
      return new Lcfs();
    case 'message-rr':
      return new MessageRoundRobin(spec);
    case 'fifo-rr':
      return new FifoRoundRobin(spec, context);
    case 'custom':
      return spec.create(context);
  }
}
