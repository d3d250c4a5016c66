// The first release: its build, and its command and modules.
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { run } from '../install/commands.mjs';
import { REPOSITORY } from '../install/use-package.mjs';

export const COMMIT = 'd6579fe';
const INSTALL_MS = 20 * 60_000;
/** Later releases keep the logger elsewhere, so this also tells the first from them. */
const BUILT = { cli: 'dist/bin/bylaw.js', logger: 'dist/alerts/logger/index.js' };

/** Resolves to the output, and fails with it. */
export async function succeed(stage, program, args) {
  const { status, stdout, output } = await stage.run(program, args);
  if (status === 0) return stdout;
  throw new Error(`${program} ${args.join(' ')} exited with ${status}:\n${output}`);
}

/** Resolves to its folder. Its nodes use PostgreSQL, so SQLite is not compiled. */
export async function buildFirstRelease(stage) {
  const git = (...args) => run('git', args, { cwd: REPOSITORY });
  await git('cat-file', '-e', `${COMMIT}^{commit}`).catch(({ message }) => {
    throw new Error(
      `git does not find the first release, commit ${COMMIT}. If this clone is shallow, run ` +
        `"git fetch --unshallow"; or name a built copy with --built.\n${message.trim()}`,
    );
  });
  console.log(`Installing and building ${COMMIT}`);
  const folder = join(stage.folder, 'first-release');
  mkdirSync(folder);
  await git('archive', '--output', `${folder}.tar`, COMMIT);
  stage.patienceMs = INSTALL_MS;
  await succeed(stage, 'tar', ['-xf', `${folder}.tar`, '-C', folder]);
  const quietly = ['--prefix', folder, '--no-audit', '--no-fund', '--no-update-notifier'];
  await succeed(stage, 'npm', ['ci', '--ignore-scripts', ...quietly]);
  await succeed(stage, 'npm', ['run', 'build', ...quietly]);
  return folder;
}

export function firstReleaseIn(folder) {
  const missing = Object.values(BUILT).find((file) => !existsSync(join(folder, file)));
  if (missing) throw new Error(`${folder} is not a build of ${COMMIT}: it has no ${missing}`);
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return {
    cli: resolve(folder, BUILT.cli),
    /** Imports a module by its name in `exports`, such as `./client`. */
    load: (name) => import(pathToFileURL(resolve(folder, exports[name].default))),
  };
}
