import { Fcfs } from './fcfs.js';
import { Pgps } from './pgps.js';
import { RoundRobin } from './rr.js';
import type { Scheduler, SchedulerContext, SchedulerSpec } from './scheduler.js';
import { Wf2q } from './wf2q.js';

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
    case 'custom':
      return spec.create(context);
    default:
      throw new Error(`The ${spec.type} scheduler is not built yet.`);
  }
}
