/** Where in a user's file a problem lies. Lines and columns count from 1. */
export interface Place {
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** The path of a key, such as `flows[0].bucket.burst`. */
  readonly key?: string;
}

export interface ErrorDetails extends Place {
  /** What the user can do about it. */
  readonly remedy?: string;
  readonly cause?: unknown;
}

/** A failure that the user can mend. `code` is stable across releases; the wording is not. */
export class SlotwireError extends Error {
  readonly code: string;
  /** The problem alone; `message` adds the place and the remedy. */
  readonly problem: string;
  readonly place: Place;
  readonly remedy: string | undefined;

  constructor(code: string, problem: string, details: ErrorDetails = {}) {
    const { remedy, cause, ...place } = details;
    const position = [place.file, place.line, place.column].filter((part) => part !== undefined).join(':');
    const headline = [position, place.key, problem].filter(Boolean).join(': ');
    super(remedy ? `${headline}\n  ${remedy}` : headline, cause === undefined ? undefined : { cause });
    this.name = new.target.name;
    this.code = code;
    this.problem = problem;
    this.place = place;
    this.remedy = remedy;
  }
}

/** A bad file, option or argument. The command line exits with 2. */
export class InputError extends SlotwireError {}

/** A port that cannot be opened or has failed. The command line exits with 3. */
export class PortError extends SlotwireError {}

const FILE_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder',
  EISDIR: 'this is a folder, not a file',
  ENOTDIR: 'a part of the path is not a folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
};

/** Words a failure of `node:fs` for the user. */
export function fileError(file: string, action: 'read' | 'write', cause: unknown): InputError {
  const { code = '', message } = cause as NodeJS.ErrnoException;
  return new InputError(`file-${action}`, `cannot ${action}: ${FILE_PROBLEMS[code] ?? message}`, { file, cause });
}
