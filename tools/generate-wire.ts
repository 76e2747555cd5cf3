import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const FORM = ['-t', 'static-module', '-w', 'es6', '-r', 'slotwire', '--null-defaults'];
const OMITTED = ['create', 'verify', 'convert', 'delimited', 'typeurl', 'service'].map((part) => `--no-${part}`);
const NOTICE = '// Generated from proto/slotwire.proto by `npm run generate`. Do not edit.\n';

const tool = (name: string, args: readonly string[]): string =>
  execFileSync(process.execPath, [`node_modules/protobufjs-cli/bin/${name}`, ...args], { encoding: 'utf8' });

function generate(folder: string): void {
  const module = join(folder, 'slotwire.js');
  const code = tool('pbjs', [...FORM, ...OMITTED, 'proto/slotwire.proto']);
  mkdirSync(folder, { recursive: true });
  writeFileSync(module, NOTICE + code);
  const types = tool('pbts', ['--no-comments', module]).replace(/^import Long.*\n/m, '');
  writeFileSync(join(folder, 'slotwire.d.ts'), NOTICE + types);
}

generate(process.argv[2] ?? 'src/wire/generated');
