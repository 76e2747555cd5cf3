import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { InputError } from '../common/errors.js';
import { packageFile } from '../common/package-root.js';
import { blamePoint, type SweepSpec } from './grid.js';
import type { RunRecord } from './record.js';
import type { Reply } from './worker.js';

function startWorker(workerData: SweepSpec): Worker {
  if (!import.meta.url.endsWith('.ts')) return new Worker(packageFile('dist/bin/sweep-worker.js'), { workerData });
  // From source. Under Node 20 a worker does not inherit the loader that reads TypeScript.
  const loader = JSON.stringify(import.meta.resolve('tsx/esm/api'));
  const entry = JSON.stringify(pathToFileURL(packageFile('src/sweep/worker.ts')));
  const start = `import(${loader}).then((tsx) => tsx.register()).then(() => import(${entry}))`;
  return new Worker(start, { eval: true, execArgv: [], workerData });
}

export interface PoolOptions {
  readonly workers: number;
  /** Hears of each run as it ends, in any order. */
  readonly onRecord: (record: RunRecord) => void;
  /** Gives up the runs that have not ended. */
  readonly signal: AbortSignal;
}

/** Does the numbered runs on worker threads. Each run depends on its number alone. */
export async function runOnWorkers(spec: SweepSpec, runs: readonly number[], options: PoolOptions): Promise<void> {
  const { onRecord, signal } = options;
  if (runs.length === 0 || signal.aborted) return;
  const workers = Array.from({ length: Math.min(options.workers, runs.length) }, () => startWorker(spec));
  let started = 0;
  let ended = 0;
  try {
    await new Promise<void>((resolve, reject) => {
      signal.addEventListener('abort', () => resolve(), { once: true });
      for (const worker of workers) {
        const feed = (): void => {
          if (started < runs.length) worker.postMessage(runs[started++]);
        };
        worker.on('error', reject);
        worker.on('exit', (code) => reject(new Error(`a worker thread ended with code ${code}`)));
        worker.on('message', (reply: Reply) => {
          if (!('record' in reply)) {
            const error = new InputError(reply.code, reply.problem, reply.details);
            return reject(blamePoint(error, spec.vary, Math.floor(reply.run / spec.seeds)));
          }
          feed();
          try {
            onRecord(reply.record);
          } catch (error) {
            return reject(error);
          }
          if (++ended === runs.length) resolve();
        });
        feed();
      }
    });
  } finally {
    await Promise.all(workers.map((worker) => worker.removeAllListeners('message').terminate()));
  }
}
