import { spawn } from 'node:child_process';
import { PortError } from '../common/errors.js';

export interface PtyPair {
  readonly paths: readonly [string, string];
  close(): Promise<void>;
}

// The shell ends socat when its standard input closes, so that even a killed run leaves no process behind.
const SCRIPT = `command -v socat >/dev/null || exit 127
socat -d -d pty,raw,echo=0 pty,raw,echo=0 &
exec 2>/dev/null
read _; kill $!; wait`;

const INSTALL =
  'Install it with `sudo apt install socat` or `brew install socat`, or use `--ports loopback`, which needs nothing.';

/** Two pseudo-terminals joined like a null-modem cable. */
export function createPtyPair(): Promise<PtyPair> {
  // In a process group of its own, so that Ctrl-C reaches the run first and the ports close in order.
  const shell = spawn('/bin/sh', ['-c', SCRIPT], { stdio: ['pipe', 'ignore', 'pipe'], detached: true });
  const ended = new Promise<number | null>((resolve) => shell.on('close', resolve).on('error', () => resolve(127)));
  const close = async (): Promise<void> => {
    shell.stdin.destroy();
    await ended;
  };
  return new Promise((resolve, reject) => {
    let log = '';
    shell.stderr.setEncoding('utf8').on('data', (text: string) => {
      log = (log + text).slice(-4096);
      const [left, right] = Array.from(log.matchAll(/PTY is (\S+)/g), (match) => match[1]);
      if (log.includes('starting data transfer loop')) resolve({ paths: [left, right], close });
    });
    shell.stderr.on('end', close);
    ended.then((status) =>
      reject(
        status === 127
          ? new PortError('socat-missing', 'pseudo-terminal pairs need socat, which was not found', { remedy: INSTALL })
          : new PortError('port-failed', `socat could not make a pseudo-terminal pair: ${log.trim()}`),
      ),
    );
  });
}
