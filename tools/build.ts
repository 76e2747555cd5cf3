import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Metafile } from 'esbuild';
import { bundlePage } from '../src/report/html/bundle.js';
import { scenarioJsonSchema } from '../src/scenario/json-schema.js';
import { buildBinary } from './build-binary.js';

function buildLibrary(): void {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
    stdio: 'inherit',
  });
  cpSync('src/wire/generated', 'dist/src/wire/generated', { recursive: true });
  writeFileSync('dist/scenario.schema.json', `${JSON.stringify(scenarioJsonSchema(), undefined, 2)}\n`);
}

/** What every report carries: its script, with the plotting library, and its style sheet. */
async function buildPage(): Promise<Metafile> {
  const { script, style, metafile } = await bundlePage();
  mkdirSync('dist/report');
  writeFileSync('dist/report/page.js', script);
  writeFileSync('dist/report/page.css', style);
  return metafile;
}

function writeLicences(bundles: readonly Metafile[]): void {
  const inputs = bundles.flatMap((bundle) => Object.keys(bundle.inputs));
  const folders = new Set(inputs.flatMap((input) => input.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
  });
  writeFileSync('dist/BUNDLED-LICENSES.txt', notices.join(`\n${'-'.repeat(80)}\n`));
}

rmSync('dist', { recursive: true, force: true });
buildLibrary();
writeLicences([await buildBinary(), await buildPage()]);
