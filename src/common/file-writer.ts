import { closeSync, openSync, writeFileSync } from 'node:fs';
import { fileError } from './errors.js';

const FLUSH_CHARACTERS = 1 << 16;

/** Writes text in blocks and without promises, so that a simulation cannot outrun the disk and fill the memory. */
export class FileWriter {
  private readonly descriptor: number;
  private unwritten = '';

  constructor(private readonly file: string) {
    this.descriptor = this.attempt(() => openSync(file, 'w'));
  }

  write(text: string): void {
    this.unwritten += text;
    if (this.unwritten.length >= FLUSH_CHARACTERS) this.flush();
  }

  close(): void {
    try {
      this.flush();
    } finally {
      closeSync(this.descriptor);
    }
  }

  private flush(): void {
    const text = this.unwritten;
    this.unwritten = '';
    this.attempt(() => writeFileSync(this.descriptor, text));
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (cause) {
      throw fileError(this.file, 'write', cause);
    }
  }
}
