import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exec, ROOT, scratchFolder } from './support/cli.js';

const PROGRAM = `
import { loadScenario, type RunResult, runScenario } from 'slotwire';
import * as analysis from 'slotwire/analysis';
import * as testing from 'slotwire/testing';

const result: RunResult = await runScenario(loadScenario('node_modules/slotwire/examples/drone.yaml'));
// @ts-expect-error The types are real: a count is no text.
const wrong: string = result.flows[0].delivered;
console.log(wrong, Object.keys(analysis).length > 0, Object.keys(testing).length > 0);
`;

async function succeed(cwd, program, ...args) {
  const { code, stdout, stderr } = await exec(program, args, { cwd });
  expect(code, `${program} ${args.join(' ')}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

// npm installs from git by building a clone and packing it, so this covers `npm pack` too.
test('installed from git into an empty project, it works as a binary and as a typed import', async () => {
  const [repository, project] = [scratchFolder(), scratchFolder()];
  const files = await succeed(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) if (existsSync(file)) cpSync(file, join(repository, file));
  await succeed(repository, 'git', 'init', '--quiet');
  await succeed(repository, 'git', 'add', '.');
  await succeed(
    repository,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.org',
    'commit',
    '-qm',
    'Copy',
  );

  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  await succeed(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', `git+file://${repository}`);
  const slotwire = (...args) => succeed(project, 'node_modules/.bin/slotwire', ...args);
  await slotwire('init', 'link.yaml');
  expect(await slotwire('run', 'link.yaml', '--report', 'report.html')).toContain('on time');
  // Whether a run in real time keeps its bounds depends on the computer's load, so what counts is that the bytes arrive.
  const onPty = ['run', 'link.yaml', '--ports', 'pty', '--duration', '100ms', '--json'];
  const real = await exec('node_modules/.bin/slotwire', onPty, { cwd: project });
  expect([0, 1], real.stderr).toContain(real.code);
  const { flows } = JSON.parse(real.stdout);
  expect(flows[0].offered).toBeGreaterThan(0);
  for (const flow of flows) expect(flow).toMatchObject({ delivered: flow.offered, corrupt: 0 });
  await slotwire('sweep', 'link.yaml', '--vary', 'duration=1s,2s', '--seeds', '2');
  await slotwire('firmware', 'node_modules/slotwire/examples/drone.yaml', '--name', 'relay', '--out', 'relay');

  writeFileSync(join(project, 'program.ts'), PROGRAM);
  const compiler = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
  await succeed(
    project,
    join(ROOT, 'node_modules/.bin/tsc'),
    ...compiler,
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
    'program.ts',
  );
  expect(await succeed(project, process.execPath, 'program.js')).toBe('600 true true\n');
}, 600_000);
