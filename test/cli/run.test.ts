import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { CLI, exec, scratchFile, scratchFolder, slotwire, startSlotwire } from '../support/cli.js';

const DRONE = 'examples/drone.yaml';
/** Runs a line of shell in which `"$@"` is the command line. */
const inShell = (line) => exec('sh', ['-c', line, 'sh', process.execPath, ...CLI]);
const oneFlow = (name, link = '') =>
  scratchFile(
    'link.yaml',
    `links: [{ between: [a, b], baud: 9600 ${link} }]
flows: [{ name: ${JSON.stringify(name)}, route: [a, b], source: { type: periodic, every: 5s, size: 6B } }]`,
  );

describe('run', () => {
  test('prints a table with units, and the same bytes for the same seed', async () => {
    const [first, second, other] = await Promise.all(
      [1, 1, 2].map((seed) => slotwire('run', DRONE, '--seed', `${seed}`, '--duration', '5s')),
    );
    expect(first).toMatchObject({ code: 0, stderr: '' });
    expect(first.stdout).toMatch(/^status +[\d.]+ ms .* 150 ms .* on time$/m);
    expect(second.stdout).toBe(first.stdout);
    expect(other.stdout.split('\n').slice(1)).not.toEqual(first.stdout.split('\n').slice(1));
  });

  test('exits 1 when a deadline is missed', async () => {
    const { code, stdout } = await slotwire('run', DRONE, '--scheduler', 'FCFS', '--duration', '2s', '--json');
    expect(code).toBe(1);
    expect(JSON.parse(stdout).flows[0].delay.max).toBeGreaterThan(1);
  });

  test('writes a row for each message, in which a name stays text', async () => {
    const csv = join(scratchFolder(), 'messages.csv');
    await slotwire('run', oneFlow('=1+1,"x"'), '--messages', csv);
    expect(readFileSync(csv, 'utf8')).toBe(
      `flow,seq,size,submitted,delivered,outcome\n"'=1+1,""x""",0,6,0,0.025,delivered\n"'=1+1,""x""",1,6,5,5.025,delivered\n`,
    );
  });

  test('never sends a name to the terminal as a control sequence', async () => {
    const { stdout, stderr } = await slotwire('run', oneFlow('\u001b[2Jx'));
    expect(stdout + stderr).toContain('[2Jx');
    expect(stdout + stderr).not.toContain('\u001b');
  });

  test('refuses to write over its own scenario', async () => {
    const file = oneFlow('f');
    const before = readFileSync(file, 'utf8');
    expect(await slotwire('run', file, '--messages', file)).toMatchObject({ code: 2, stdout: '' });
    expect(readFileSync(file, 'utf8')).toBe(before);
  });

  test.each([
    [['run', 'absent.yaml'], /absent.yaml: cannot read: no such file/],
    [['run', DRONE, '--ports', 'usb'], /loopback, direct, pty, serial/],
    [['run', DRONE, '--seed', 'x'], /whole number/],
    [['run', DRONE, '--messages', 'absent/m.csv'], /absent\/m.csv: cannot write/],
    [['run', DRONE, '--messages', '-'], /\/dev\/stdout for standard output/],
    [['run', DRONE, '--ports', 'serial'], /no port is given for vehicle/],
    [['rnu'], /Did you mean run/],
  ])('%j exits 2 without a stack trace', async (args, message) => {
    const { code, stdout, stderr } = await slotwire(...args);
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
  });

  test('exits 3 for a missing port, and leaves no output file', async () => {
    const folder = scratchFolder();
    const file = oneFlow('f', `, ports: { a: ${folder}/left, b: ${folder}/right }`);
    const { code, stderr } = await slotwire('run', file, '--ports', 'serial', '--messages', `${folder}/m.csv`);
    expect(code).toBe(3);
    expect(stderr).toContain(`${folder}/left`);
    expect(existsSync(`${folder}/m.csv`)).toBe(false);
  });

  test('exits 2 if both ends of a link have the same port', async () => {
    const port = join(scratchFolder(), 'port');
    const file = oneFlow('f', `, ports: { a: ${port}, b: ${port} }`);
    const stderr = expect.stringContaining(`${port} is given twice`);
    expect(await slotwire('run', file, '--ports', 'serial')).toMatchObject({ code: 2, stderr });
  });

  test('carries the drone example over pseudo-terminals, byte for byte', async () => {
    // The whole 16 kB log would hold the line for four seconds.
    const file = scratchFile('drone.yaml', readFileSync(DRONE, 'utf8').replace('16kB', '2kB'));
    const { stdout } = await slotwire('run', file, '--ports', 'pty', '--duration', '1s', '--json');
    for (const flow of JSON.parse(stdout).flows) expect(flow).toMatchObject({ delivered: flow.offered, corrupt: 0 });
  });

  test.each(['loopback', 'pty'])('on %s ports, Ctrl-C prints the results so far', async (ports) => {
    const csv = join(scratchFolder(), 'messages.csv');
    const child = startSlotwire('run', DRONE, '--ports', ports, '--duration', '700h', '--json', '--messages', csv);
    const output = child.stdout.toArray();
    await vi.waitFor(() => expect(existsSync(csv)).toBe(true), 60_000);
    child.kill('SIGINT');
    expect(await once(child, 'close')).toEqual([130, null]);
    expect(readFileSync(csv, 'utf8')).toMatch(/^flow,seq,.*\n$/s);
    const { interrupted, flows } = JSON.parse((await output).join(''));
    expect(interrupted).toBe(true);
    for (const flow of flows) expect(flow.offered).toBe(flow.delivered + flow.dropped + flow.lost + flow.pending);
  });

  test('does not take a full disk for a missed deadline', async () => {
    const { code, stderr } = await inShell(`"$@" run ${DRONE} --duration 1s > /dev/full`);
    expect([code, stderr]).toEqual([2, 'slotwire: standard output: cannot write: the disk is full\n']);
  });

  test('says how to install socat when it is missing', async () => {
    const { code, stderr } = await exec(process.execPath, [...CLI, 'run', DRONE, '--ports', 'pty'], {
      env: { PATH: scratchFolder() },
    });
    expect(code).toBe(3);
    expect(stderr).toContain('apt install socat');
  });
});

describe('compare', () => {
  test('runs each scheduler on the same arrivals, even from a pipe', async () => {
    const { code, stdout } = await inShell(
      `cat ${DRONE} | "$@" compare /dev/stdin --schedulers fcfs,pgps --duration 2s --json`,
    );
    const [fcfs, pgps] = JSON.parse(stdout).runs;
    expect([code, fcfs.scheduler, fcfs.ok, pgps.scheduler, pgps.ok]).toEqual([0, 'fcfs', false, 'pgps', true]);
    expect(fcfs.flows.map((flow) => flow.deliveredBytes)).toEqual(pgps.flows.map((flow) => flow.deliveredBytes));
  });

  test('exits 1 if no scheduler meets the deadlines', async () => {
    expect((await slotwire('compare', DRONE, '--schedulers', 'fcfs', '--duration', '1s')).code).toBe(1);
  });
});
