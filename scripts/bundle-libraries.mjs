// Bundles the alert logger into dist/esm/, and writes it and the client as CommonJS in dist/cjs/.
// Both lie two folders below the package, like the modules that find its files by their own address.
import { readFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { build, transform } from 'esbuild';
import { INLINED, inRoot, licencesOf, writeWhole } from './bundle.mjs';

const LOGGER = {
  alerts: 'src/alert-logger/index.ts',
  nestjs: 'src/alert-logger/nestjs.ts',
  nextjs: 'src/alert-logger/nextjs.ts',
};
const CLIENT = { client: 'src/client/index.ts' };
const SHARED = { absWorkingDir: inRoot(''), bundle: true, write: false, logLevel: 'error' };

const write = (path, text) => writeWhole({ path, contents: Buffer.from(text) }, 0o644);

/** An application pays for each module that the logger loads as it starts, so they are joined. */
function bundleLogger() {
  const manifest = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
  const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  // That one is a single small file, and the only package that a report to a node loads.
  const isOutside = (name) => !INLINED.includes(name) || name === 'fastest-levenshtein';
  return build({
    ...SHARED,
    entryPoints: LOGGER,
    outdir: 'dist/esm',
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: packages.filter(isOutside),
    metafile: true,
  });
}

/** esbuild splits only ES modules, so each chunk is converted. Jest also refuses `import()`. */
async function writeAsCommonJs({ path, text }) {
  const { code } = await transform(text, {
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__fileUrl' },
    banner: text.includes('import.meta.url')
      ? '"use strict"; const __fileUrl = require("node:url").pathToFileURL(__filename).href;'
      : '"use strict";',
  });
  write(inRoot(`dist/cjs/${basename(path)}`), code);
}

/** TypeScript takes a declaration's format from the nearest package.json, so CommonJS needs copies. */
function copyDeclarations(sources) {
  const files = new Set(sources.map((path) => join(inRoot('dist'), relative('src', path))));
  for (const file of files) {
    const declaration = file.replace(/\.ts$/, '.d.ts');
    const text = readFileSync(declaration, 'utf8');
    write(join(inRoot('dist/cjs/types'), relative(inRoot('dist'), declaration)), text);
    for (const [, path] of text.matchAll(/(?:from |import\()['"](\.[^'"]+)\.[jt]s['"]/g)) {
      files.add(join(dirname(file), `${path}.ts`));
    }
  }
}

export async function bundleLibraries() {
  const [logger, client] = await Promise.all([
    bundleLogger(),
    build({
      ...SHARED,
      entryPoints: CLIENT,
      outdir: 'dist/cjs',
      format: 'cjs',
      platform: 'node',
      target: 'node20',
    }),
  ]);
  write(inRoot('dist/cjs/package.json'), '{ "type": "commonjs" }\n');
  for (const { path, text } of [...logger.outputFiles, ...client.outputFiles]) write(path, text);
  await Promise.all(logger.outputFiles.map(writeAsCommonJs));
  for (const format of ['esm', 'cjs']) {
    write(inRoot(`dist/${format}/LICENSES.txt`), licencesOf(logger.metafile));
  }
  copyDeclarations(Object.values({ ...LOGGER, ...CLIENT }));
}
