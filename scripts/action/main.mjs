// What action.yml runs, on the runner's own Node. It needs no other action, so an organisation
// that allows only actions pinned by digest can use it.

import { fileURLToPath } from 'node:url';
import { installDependencies } from './install.mjs';

const failure = installDependencies(fileURLToPath(new URL('../..', import.meta.url)), process.env);
if (failure) {
  process.stdout.write(`::error title=Bylaw::${failure}\n`);
  process.exitCode = 2;
} else await import('../../src/github-action/main.ts');
