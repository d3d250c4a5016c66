// This runs before any package is installed, so it may import only Node's own modules.

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

const ARGUMENTS = ['ci', '--omit=dev', '--ignore-scripts', '--no-audit', '--no-fund'];

/** Installs the locked dependencies in `folder`. Returns why it could not, if so. */
export function installDependencies(folder, env, node = process.execPath) {
  // The inputs hold secrets.
  const kept = Object.entries(env).filter(([name]) => !/^(INPUT_|BYLAW_|PATH$)/i.test(name));
  const PATH = [env.PATH, dirname(node)].filter(Boolean).join(delimiter);
  const options = {
    cwd: folder,
    env: { ...Object.fromEntries(kept), PATH },
    stdio: 'inherit',
  };
  // The runner's Node comes with npm, except on Windows and Alpine.
  const bundled = join(dirname(node), '../lib/node_modules/npm/bin/npm-cli.js');
  const { status } = existsSync(bundled)
    ? spawnSync(node, [bundled, ...ARGUMENTS], options)
    : spawnSync(`npm ${ARGUMENTS.join(' ')}`, { ...options, shell: true });
  if (status === 0) return undefined;
  return `npm ci failed with status ${status}. The job needs npm, and access to an npm registry`;
}
