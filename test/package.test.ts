import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../scripts/install/commands.mjs';
import { lend, MANIFEST, useCommand, useModules } from '../scripts/install/use-package.mjs';
import { bylaw, REPOSITORY } from './support/cli.ts';
import { scratchFolder } from './support/project.ts';

/** What `npm install` would leave, with no network: the shipped files and what they declare. */
function installOffline() {
  const folder = scratchFolder();
  for (const path of ['package.json', ...MANIFEST.files.filter((path) => path[0] !== '!')]) {
    cpSync(join(REPOSITORY, path), join(folder, 'node_modules/bylaw', path), { recursive: true });
  }
  lend(Object.keys(MANIFEST.dependencies), folder);
  mkdirSync(join(folder, 'node_modules/.bin'));
  symlinkSync(join('../bylaw', MANIFEST.bin.bylaw), join(folder, 'node_modules/.bin/bylaw'));
  return folder;
}

test('the shipped files work with nothing but their declared dependencies', async () => {
  const cwd = installOffline();
  await useCommand(cwd);
  await useModules(cwd);
  const schema = "require('bylaw/schemas/bylaw.json').$schema";
  expect(await run(process.execPath, ['--print', schema], { cwd })).toContain('json-schema.org');
}, 120_000);

test('a node whose SQLite driver cannot load says how to build it', async () => {
  const args = ['serve', REPOSITORY, '--dev', '--port', '0', '--data', scratchFolder()];
  expect(await bylaw(args, { env: { NODE_OPTIONS: '--no-addons' } })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/driver is not built.*\n.*npm rebuild better-sqlite3/),
  });
});
