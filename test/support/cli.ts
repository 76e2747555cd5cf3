import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Node's arguments for the command line: the built binary under `npm test`, which builds first, else the source. */
export const CLI =
  process.env.npm_lifecycle_event === 'test'
    ? [join(ROOT, 'dist/bin/slotwire.js')]
    : ['--import', join(ROOT, 'node_modules/tsx/dist/loader.mjs'), join(ROOT, 'src/cli/main.ts')];

export interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
}

/** Runs a program to its end. */
export function exec(program: string, args: string[], options: { cwd?: string; env?: NodeJS.ProcessEnv } = {}) {
  return new Promise<Outcome>((resolve) => {
    const child = execFile(program, args, { cwd: ROOT, maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr: stderr || (error?.code === 'ENOENT' ? error.message : '') }),
    );
  });
}

export const slotwire = (...args: string[]) => exec(process.execPath, [...CLI, ...args]);

/** Starts the command line; it is killed when the test ends. */
export function startSlotwire(...args: string[]): ChildProcess {
  const child = spawn(process.execPath, [...CLI, ...args], { cwd: ROOT });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

/** A folder that is removed when the test ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'slotwire-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scratchFile(name: string, content: string | Uint8Array): string {
  const file = join(scratchFolder(), name);
  writeFileSync(file, content);
  return file;
}
