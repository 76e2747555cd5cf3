import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { fileError, InputError } from '../common/errors.js';
import { ByteReader, type Pull } from './byte-reader.js';
import { gunzip, isGzip, type ReadAt } from './gzip.js';
import type { Notes } from './notes.js';

/** The length of a capture now. Every pass stops there, so that a file that is still growing reads the same. */
export function captureLength(file: string): number {
  const stats = attempt(file, () => statSync(file));
  if (stats.isFile()) return stats.size;
  if (stats.isDirectory()) throw fileError(file, 'read', { code: 'EISDIR' });
  throw new InputError('trace-not-a-file', 'this is a pipe or a device, and a capture is read more than once', {
    file,
    remedy: 'Save it to a file first. It may be gzipped.',
  });
}

/** The first `length` bytes of a file, unpacked if they are gzip. */
export function openInput(file: string, length: number, notes: Notes): { input: ByteReader; close(): void } {
  let descriptor: number | undefined = attempt(file, () => openSync(file, 'r'));
  const close = (): void => {
    if (descriptor !== undefined) closeSync(descriptor);
    descriptor = undefined;
  };
  const readAt: ReadAt = (target, position) =>
    attempt(file, () =>
      descriptor === undefined
        ? 0
        : readSync(descriptor, target, 0, Math.min(target.length, length - position), position),
    );
  let position = 0;
  const plain: Pull = (target) => {
    const count = readAt(target, position);
    position += count;
    return count;
  };
  try {
    return { input: new ByteReader(isGzip(readAt) ? gunzip(readAt, notes) : plain), close };
  } catch (error) {
    close();
    throw error;
  }
}

function attempt<T>(file: string, action: () => T): T {
  try {
    return action();
  } catch (cause) {
    throw fileError(file, 'read', cause);
  }
}
