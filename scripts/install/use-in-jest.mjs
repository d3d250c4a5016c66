import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { run, whileServing } from './commands.mjs';

/** Installs the tarball in a NestJS project, whose Jest tests log alerts to a node and in process. */
export async function useInJest(tarball, cwd) {
  cpSync(new URL('jest-project', import.meta.url), cwd, { recursive: true });
  await run('npm', ['install', tarball], { cwd });
  // ts-jest checks no declaration file, and this does.
  await run('npx', ['--no', '--', 'tsc', '--noEmit'], { cwd });
  const command = join(cwd, 'node_modules/.bin/bylaw');
  await whileServing(command, ['serve', '.', '--dev'], { cwd }, (url) =>
    run('npm', ['test'], { cwd, env: { BYLAW_URL: url } }),
  );
}
