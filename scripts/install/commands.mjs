import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';

const PATIENCE_MS = 30 * 60_000;

/** Neither the caller's Bylaw settings nor those of a surrounding `npm run` may help an install. */
function environmentWith(extra) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(BYLAW_|GITHUB_|FORCE_COLOR$|npm_(config_local|package|lifecycle))/.test(name),
  );
  return { ...Object.fromEntries(inherited), ...extra };
}

/** Resolves to the standard output, and fails with all that the program printed. */
export async function run(program, args, { cwd, env }) {
  const options = { cwd, env: environmentWith(env), timeout: PATIENCE_MS, maxBuffer: 2 ** 26 };
  try {
    return (await promisify(execFile)(program, args, options)).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Runs a program that starts a node, gives the node's URL to `use`, and stops them. */
export async function whileServing(program, args, { cwd, env }, use) {
  const child = spawn(program, args, {
    cwd,
    env: environmentWith({ BYLAW_PORT: '0', ...env }),
    timeout: PATIENCE_MS,
    // In a group of its own, since npm passes no signal on to its scripts' children.
    detached: true,
  });
  const closed = once(child, 'close');
  let output = '';
  const url = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        output += text;
        const address = /listening on (\S+)\n/.exec(output)?.[1];
        if (address) resolve(address);
      });
    }
    closed.then(() => reject(new Error(`the node did not start:\n${output}`)), reject);
  });
  try {
    await use(url);
  } finally {
    process.kill(-child.pid, 'SIGTERM');
    await closed;
  }
}
