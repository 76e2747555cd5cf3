import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build, type Metafile } from 'esbuild';
import { bundlePage } from '../src/report/html/bundle.js';
import { scenarioJsonSchema } from '../src/scenario/json-schema.js';

function buildLibrary(): void {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
    stdio: 'inherit',
  });
  cpSync('src/wire/generated', 'dist/src/wire/generated', { recursive: true });
  writeFileSync('dist/scenario.schema.json', `${JSON.stringify(scenarioJsonSchema(), undefined, 2)}\n`);
}

/** The binary is bundled because loading hundreds of small modules would take longer than most runs. */
async function buildBinary(): Promise<Metafile> {
  const { metafile } = await build({
    entryPoints: { slotwire: 'src/cli/main.ts', 'sweep-worker': 'src/sweep/worker.ts' },
    outdir: 'dist/bin',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    metafile: true,
    // Only a run from source reaches esbuild, to build the report's page.
    external: ['serialport', 'avr8js', 'esbuild'],
    // Under Node, RxJS offers only its ES5 build, which is slower and cannot be trimmed.
    alias: { rxjs: resolve('node_modules/rxjs/dist/esm/index.js') },
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
  });
  chmodSync('dist/bin/slotwire.js', 0o755);
  return metafile;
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
