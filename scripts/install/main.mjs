// Installs HEAD as the README says, each way in an empty folder, and uses it.
// Usage: npm run try:install [-- WAY...]. It installs from npm, and may compile SQLite each time.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { run, whileServing } from './commands.mjs';
import { useInJest } from './use-in-jest.mjs';
import { MANIFEST, REPOSITORY, useCommand, useModules, useNode } from './use-package.mjs';

const scratch = mkdtempSync(join(tmpdir(), 'bylaw-install-'));

async function freshClone(name) {
  await run('git', ['clone', '--quiet', REPOSITORY, name], { cwd: scratch });
  return join(scratch, name);
}

async function installAndUse(source, name) {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  await run('npm', ['install', '--engine-strict', source], { cwd });
  await useCommand(cwd);
  await useModules(cwd);
}

const WAYS = {
  async clone() {
    const cwd = await freshClone('clone');
    await whileServing('sh', ['-c', 'npm ci && npm start'], { cwd }, useNode);
  },

  async tarball() {
    const cwd = await freshClone('packed');
    await run('sh', ['-c', 'npm ci --ignore-scripts && npm pack'], { cwd });
    const tarball = join(cwd, `bylaw-${MANIFEST.version}.tgz`);
    await installAndUse(tarball, 'from-tarball');
    const command = join(scratch, 'from-tarball/node_modules/.bin/bylaw');
    await useInJest(tarball, join(scratch, 'jest'), command);
  },

  async git() {
    await installAndUse(`git+${pathToFileURL(await freshClone('remote.git'))}`, 'from-git');
  },
};

try {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(WAYS);
  for (const name of names) {
    if (!Object.hasOwn(WAYS, name)) throw new Error(`the ways are ${Object.keys(WAYS).join(', ')}`);
    const start = performance.now();
    await WAYS[name]();
    console.log(`${name}: works (${Math.round((performance.now() - start) / 1000)} s)`);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
