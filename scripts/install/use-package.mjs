// What someone does with the package once it is in a folder's node_modules.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run, whileServing } from './commands.mjs';

export const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));
export const MANIFEST = JSON.parse(readFileSync(join(REPOSITORY, 'package.json'), 'utf8'));

const MODULES = Object.entries(MANIFEST.exports)
  .filter(([, target]) => target.types)
  .map(([path]) => path.replace('.', MANIFEST.name));
const hasCommonJs = (name) => 'require' in MANIFEST.exports[name.replace(MANIFEST.name, '.')];
const NEEDS_PEERS = 'bylaw/nestjs';

/** Gives a folder this checkout's copies of packages. */
export function lend(packages, folder) {
  for (const name of packages) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(REPOSITORY, 'node_modules', name), link, 'junction');
  }
}

/** Asks a node that runs the starter policies for a decision, and for its console. */
export async function useNode(url, token = '') {
  const answer = await fetch(`${url}/v1/enforce`, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify({ environment: 'production', cost: 2.5 }),
  });
  assert.equal((await answer.json()).decision, 'block');

  const page = await fetch(`${url}/console`);
  const files = [...(await page.text()).matchAll(/(?:src|href)="([^"]+)"/g)].map(
    ([, path]) => path,
  );
  assert.ok(files.some((path) => path.includes('.js')));
  for (const path of files) assert.equal((await fetch(new URL(path, page.url))).status, 200, path);
}

export async function useCommand(folder) {
  const command = join(folder, 'node_modules/.bin/bylaw');
  const bylaw = (line) => run(command, line.split(' '), { cwd: folder });
  await bylaw('init');
  assert.match(await bylaw('test'), /\b[1-9]\d* passed/);
  await bylaw('keygen --out release');
  assert.match(await bylaw('publish --registry registry --key release.key'), /^sha256:/);

  const env = { BYLAW_ADMIN_TOKEN: randomUUID() };
  const serve = ['serve', '--registry', 'registry', '--trust', 'release.pub'];
  await whileServing(command, serve, { cwd: folder, env }, async (url) => {
    await untilReady(url);
    await useNode(url, env.BYLAW_ADMIN_TOKEN);
  });
}

async function untilReady(url) {
  const signal = AbortSignal.timeout(30_000);
  while (!(await fetch(`${url}/readyz`, { signal })).ok);
}

/** Each module must work with no optional peer installed, but for the one that wraps a peer. */
export async function useModules(folder) {
  lend(['@types/node'], folder);
  await importAndCheck(folder, MODULES.toSpliced(MODULES.indexOf(NEEDS_PEERS), 1));
  lend(['@nestjs/common', '@nestjs/core', 'rxjs'], folder);
  await importAndCheck(folder, [NEEDS_PEERS]);
}

async function importAndCheck(folder, modules) {
  const program = modules.map(
    (name, index) => `
      import * as module${index} from '${name}';
      // @ts-expect-error Only a module with no types has every member.
      module${index}.absent;
      console.log(Object.keys(module${index}).length);`,
  );
  for (const file of ['imports.mjs', 'imports.mts']) {
    writeFileSync(join(folder, file), program.join(''));
  }
  const counts = await run(process.execPath, ['imports.mjs'], { cwd: folder });
  assert.equal(counts.match(/^[1-9]/gm).length, modules.length);
  await typeCheck(folder, 'imports.mts');

  const commonJs = program.filter((_, index) => hasCommonJs(modules[index]));
  writeFileSync(join(folder, 'requires.cts'), commonJs.join(''));
  // Under node16, unlike nodenext, CommonJS cannot use the types of an ES module.
  await typeCheck(folder, '--module', 'node16', 'requires.cts');
  const bundler = ['--module', 'preserve', '--moduleResolution', 'bundler'];
  await typeCheck(folder, ...bundler, 'imports.mts', 'requires.cts');
}

/** Fails with the errors, if there are any. */
export function typeCheck(folder, ...args) {
  const tsc = join(REPOSITORY, 'node_modules/typescript/bin/tsc');
  const flags = '--noEmit --strict --module nodenext --lib es2023 --types node'.split(' ');
  return run(process.execPath, [tsc, ...flags, ...args], { cwd: folder });
}
