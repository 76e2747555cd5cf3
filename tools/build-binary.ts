import { chmodSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build, type Metafile, type Plugin } from 'esbuild';

const RUN = resolve('src/cli/run.ts');

/**
 * esbuild makes a chunk for each set of entry points that share code, over fifty for a run, and each costs a
 * millisecond or two to load. If whatever is loaded on demand also imports `run`, all that a run needs is one chunk.
 */
const oneChunkForRuns: Plugin = {
  name: 'one-chunk-for-runs',
  setup(bundler) {
    const onDemand = new Set([resolve('src/sweep/worker.ts')]);
    bundler.onResolve({ filter: /^\..*\.js$/ }, ({ kind, path, resolveDir }) => {
      if (kind === 'dynamic-import') onDemand.add(resolve(resolveDir, path.replace(/js$/, 'ts')));
      return undefined;
    });
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
      onDemand.has(path)
        ? { contents: `${readFileSync(path, 'utf8')}\nimport ${JSON.stringify(RUN)};`, loader: 'ts' }
        : undefined,
    );
  },
};

/** To import one of its own modules, Node loads even the parts that `require` leaves until they are used. */
const requireBuiltins: Plugin = {
  name: 'require-builtins',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:/ }, ({ kind, path }) =>
      kind === 'import-statement' ? { path, namespace: 'builtin' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};

/** The binary is bundled because loading hundreds of small modules would take longer than most runs. */
export async function buildBinary(): Promise<Metafile> {
  const { metafile } = await build({
    entryPoints: { slotwire: 'src/cli/main.ts', 'sweep-worker': 'src/sweep/worker.ts' },
    outdir: 'dist/bin',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    metafile: true,
    // This puts numeric constants in place, which as variables would be read on every use.
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 200,
    plugins: [oneChunkForRuns, requireBuiltins],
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
