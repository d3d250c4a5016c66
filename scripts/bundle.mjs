import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

export const inRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** What talks to the network stays outside, so that an update of a dependency reaches it. */
export const INLINED = [
  '@dagrejs/graphlib',
  '@marcbachmann/cel-js',
  '@sinclair/typebox',
  'ajv',
  'commander',
  'fastest-levenshtein',
  'kysely',
  're2js',
  'tinyqueue',
  'yaml',
];

/** Inlined CommonJS asks for Node's own modules by `require`, which an ES module lacks. */
const REQUIRE =
  "const require = process.getBuiltinModule('module').createRequire(import.meta.url);";

/** Never leaves a half-written file for a command that is starting meanwhile. */
export function writeWhole({ path, contents }, mode = 0o755) {
  if (existsSync(path) && readFileSync(path).equals(contents)) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, contents, { mode });
  renameSync(`${path}.${process.pid}`, path);
}

/** The same command, slower to start. It works while a module that it does not use is broken. */
export function forwardCommand() {
  const contents = Buffer.from("#!/usr/bin/env node\nimport('../cli/main.js');\n");
  writeWhole({ path: inRoot('dist/bin/bylaw.js'), contents });
}

/**
 * Loading hundreds of small modules is much of what a short command costs, so the `bylaw` command
 * joins ours and those of INLINED into a few chunks. They lie two folders below the package, like the
 * modules that find its files by their own address.
 */
export async function bundleCommand() {
  const { dependencies } = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
  const { outputFiles, metafile } = await build({
    absWorkingDir: inRoot(''),
    entryPoints: { program: 'src/cli/run-program.ts' },
    outdir: 'dist/bin',
    bundle: true,
    splitting: true,
    outExtension: { '.js': '.mjs' },
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: Object.keys(dependencies).filter((name) => !INLINED.includes(name)),
    banner: { js: REQUIRE },
    metafile: true,
    write: false,
    logLevel: 'error',
  });
  const isEntry = ({ path }) => path.endsWith('program.mjs');
  const chunks = outputFiles.toSorted((a, b) => isEntry(a) - isEntry(b));
  const entry = await bundleEntry();
  const contents = Buffer.from('{ "type": "commonjs" }\n');
  writeWhole({ path: inRoot('dist/bin/package.json'), contents }, 0o644);
  for (const file of [...chunks, entry]) writeWhole(file);
  writeWhole({ path: inRoot('dist/bin/LICENSES.txt'), contents: licencesOf(metafile) });
}

/** What the entry leaves outside. `bylaw hook --node` reaches none of these. */
const OUTSIDE_ENTRY = {
  'run-program.ts': './program.mjs',
  'compile.ts': '../cli/compile.js',
  'project-decider.ts': '../agents/project-decider.js',
};

/** One of Node's modules, loaded when it is first used. node:crypto alone is a tenth of a hook's time. */
function lazyBuiltin(name) {
  const keys = JSON.stringify(Object.keys(process.getBuiltinModule(name)));
  const get = `() => process.getBuiltinModule('${name}')[key]`;
  return `for (const key of ${keys}) Object.defineProperty(exports, key, { get: ${get} });`;
}

const LEAN_ENTRY = {
  name: 'lean-entry',
  setup(bundler) {
    bundler.onResolve({ filter: /\.ts$/ }, ({ path, kind, resolveDir }) => {
      const outside = kind === 'dynamic-import' && OUTSIDE_ENTRY[basename(path)];
      if (outside) return { path: outside, external: true };
      // A module of which the hook uses nothing is then left out, with all that it imports.
      return { path: resolve(resolveDir, path), sideEffects: false };
    });
    bundler.onResolve({ filter: /^node:/ }, ({ path }) => ({ path, namespace: 'builtin' }));
    bundler.onLoad({ filter: /^node:/, namespace: 'builtin' }, ({ path }) => ({
      contents: lazyBuiltin(path),
    }));
  },
};

/** One file with all of `bylaw hook --node`, which a coding agent starts for every tool call. */
async function bundleEntry() {
  const { outputFiles } = await build({
    absWorkingDir: inRoot(''),
    entryPoints: { bylaw: 'src/cli/main.ts' },
    outdir: 'dist/bin',
    bundle: true,
    // Starting Node's loader of ES modules would be a tenth of a hook's time.
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    external: ['undici'],
    banner: { js: '"use strict";' },
    plugins: [LEAN_ENTRY],
    write: false,
    logLevel: 'error',
  });
  return outputFiles[0];
}

/** The licence of every package that has code in a bundle. */
export function licencesOf({ inputs }) {
  const folders = Object.keys(inputs).flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  const texts = [...new Set(folders)].sort().map((folder) => {
    const file = readdirSync(inRoot(folder)).find((name) => /^licen[cs]e/i.test(name));
    const name = folder.split('node_modules/').at(-1);
    return `${name}\n\n${readFileSync(inRoot(`${folder}/${file}`), 'utf8')}`;
  });
  return Buffer.from(texts.join('\n\n'));
}

/** Leaves a client file's imports of its siblings in place, so that no class exists twice. */
const KEEP_SIBLING_IMPORTS = {
  name: 'keep-sibling-imports',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\// }, ({ path, kind }) =>
      kind === 'entry-point' ? undefined : { path: path.replace(/\.ts$/, '.js'), external: true },
    );
  },
};

/**
 * `bylaw/client` imports nothing from outside dist/client, so this replaces the file that uses the
 * SSE parser with one that contains it. Its other files, and all its types, stay as tsc wrote them.
 */
export async function inlineSseParserInClient() {
  const { outputFiles } = await build({
    absWorkingDir: inRoot(''),
    entryPoints: ['src/client/stream.ts'],
    outdir: 'dist/client',
    bundle: true,
    format: 'esm',
    platform: 'neutral',
    target: 'es2023',
    plugins: [KEEP_SIBLING_IMPORTS],
    write: false,
    logLevel: 'error',
  });
  for (const file of outputFiles) writeWhole(file, 0o644);
}

const CONSOLE_COPIES = {
  'index.html': 'src/console/index.html',
  'icon.svg': 'src/console/icon.svg',
  'LICENSE.preact': 'node_modules/preact/LICENSE',
  'LICENSE.dagre': 'node_modules/@dagrejs/dagre/LICENSE',
};

/** One script and one stylesheet, which a node serves at /console. */
export async function bundleConsole() {
  const { outputFiles } = await build({
    absWorkingDir: inRoot(''),
    entryPoints: { console: 'src/console/main.tsx' },
    outdir: 'dist/console',
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox124', 'safari17.5'],
    write: false,
    logLevel: 'error',
  });
  const copies = Object.entries(CONSOLE_COPIES).map(([name, source]) => ({
    path: inRoot(`dist/console/${name}`),
    contents: readFileSync(inRoot(source)),
  }));
  for (const file of [...outputFiles, ...copies]) writeWhole(file, 0o644);
}
