const FIRST_AFTER_MS = 500;
const EVERY_MS = 100;

/** One line on a terminal's standard error that is redrawn in place. Short jobs and pipes see nothing of it. */
export class Progress {
  private nextAt = performance.now() + FIRST_AFTER_MS;
  private shown = false;

  /** `text` is called only if it is time to draw. */
  update(text: () => string): void {
    if (!process.stderr.isTTY || performance.now() < this.nextAt) return;
    this.nextAt = performance.now() + EVERY_MS;
    this.shown = true;
    process.stderr.write(`\r${text().slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  }

  clear(): void {
    if (this.shown) process.stderr.write('\r\x1b[K');
    this.shown = false;
  }
}
