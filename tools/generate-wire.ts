import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const OMITTED = ['create', 'verify', 'convert', 'delimited', 'typeurl', 'service'].map((part) => `--no-${part}`);
const NOTICE = '// Generated from proto/slotwire.proto by `npm run generate`. Do not edit.\n';

const tool = (name: string, args: readonly string[]): string =>
  execFileSync(process.execPath, [`node_modules/protobufjs-cli/bin/${name}`, ...args], { encoding: 'utf8' });

function generate(folder: string): void {
  const module = join(folder, 'slotwire.js');
  const code = tool('pbjs', ['-t', 'static-module', '-w', 'es6', '-r', 'slotwire', ...OMITTED, 'proto/slotwire.proto']);
  mkdirSync(folder, { recursive: true });
  // Node's ES modules need the file's extension, and see a CommonJS module as a default export.
  const loadable = code.replace(/import \* as \$protobuf from .*/, 'import $protobuf from "protobufjs/minimal.js";');
  writeFileSync(module, NOTICE + loadable);
  const types = tool('pbts', ['--no-comments', module]).replace(/^import Long.*\n/m, '');
  writeFileSync(join(folder, 'slotwire.d.ts'), NOTICE + types);
}

generate(process.argv[2] ?? 'src/wire/generated');
