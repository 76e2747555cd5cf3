const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** `npx`, `npm run` and `timeout` pass on a signal that their whole process group got, so one Ctrl-C can come twice. */
const ECHO_MS = 1000;

/** Runs `work` with a signal that the first Ctrl-C aborts. Another, a second or more later, ends the process at once. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const release = (): void => {
    for (const signal of SIGNALS) process.off(signal, abort);
  };
  const abort = (): void => {
    setTimeout(release, ECHO_MS).unref();
    controller.abort();
  };
  for (const signal of SIGNALS) process.on(signal, abort);
  try {
    return await work(controller.signal);
  } finally {
    // After an interruption the results have yet to be printed, and the echo may be yet to come.
    if (!controller.signal.aborted) release();
  }
}
