import { chmodSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { type BuildOptions, build, type Metafile, type Plugin } from 'esbuild';

const MAIN = 'src/cli/main.ts';

const OPTIONS = {
  entryPoints: { slotwire: MAIN, 'sweep-worker': 'src/sweep/worker.ts' },
  outdir: 'dist/bin',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  metafile: true,
  // Less to parse, with constants put in place. Names stay, for stack traces.
  minifySyntax: true,
  minifyWhitespace: true,
  lineLimit: 200,
  // Only a run from source reaches esbuild, to build the report's page.
  external: ['serialport', 'avr8js', 'esbuild'],
  // Under Node, RxJS offers only its ES5 build, which is slower and cannot be trimmed.
  alias: { rxjs: resolve('node_modules/rxjs/dist/esm/index.js') },
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
} as const satisfies BuildOptions;

/**
 * esbuild makes a chunk for each set of entry points that share code, over fifty for a run, and each costs a
 * millisecond or two to load. If whatever is loaded on demand also imports `run`, all that a run needs is one chunk.
 */
async function oneChunkForRuns(): Promise<Plugin> {
  const { metafile } = await build({ ...OPTIONS, write: false });
  const entries = Object.values(metafile.outputs).flatMap(({ entryPoint }) => entryPoint ?? []);
  const onDemand = new Set(entries.filter((entry) => entry !== MAIN).map((entry) => resolve(entry)));
  const addition = `import ${JSON.stringify(resolve('src/cli/run.ts'))};`;
  return {
    name: 'one-chunk-for-runs',
    setup: (bundler) =>
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        onDemand.has(path) ? { contents: readFileSync(path, 'utf8') + addition, loader: 'ts' } : undefined,
      ),
  };
}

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
  const { metafile } = await build({ ...OPTIONS, plugins: [await oneChunkForRuns(), requireBuiltins] });
  chmodSync('dist/bin/slotwire.js', 0o755);
  return metafile;
}
