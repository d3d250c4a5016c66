import { cpSync } from 'node:fs';
import { run, whileServing } from './commands.mjs';

/**
 * Installs the tarball in a NestJS project, whose Jest tests log alerts in process and to a node
 * that `command` serves. The logger needs no SQLite, so that is not built again.
 */
export async function useInJest(tarball, cwd, command) {
  cpSync(new URL('jest-project', import.meta.url), cwd, { recursive: true });
  await run('npm', ['install', '--ignore-scripts', tarball], { cwd });
  // ts-jest checks no declaration file, and this does.
  await run('npx', ['--no', '--', 'tsc', '--noEmit'], { cwd });
  await whileServing(command, ['serve', '.', '--dev'], { cwd }, (url) =>
    run('npm', ['test'], { cwd, env: { BYLAW_URL: url } }),
  );
}
